//! Pins every circuit. A change here means new keys for every network.

use lockstep_circuits::{Instance, checker::Checker, chunk::Chunk};
use lockstep_primitives::{
    keys::{Circuit, Sizes},
    testing::World,
};

fn blank(circuit: Circuit) -> Checker {
    Checker::new(&Instance::blank(circuit, &Sizes { levels: 2, slots: vec![1, 2, 3] }).unwrap())
}

#[test]
fn constraint_counts_and_shapes_are_pinned() {
    let measured = [Circuit::Certificate, Circuit::Exit, Circuit::Ticket, Circuit::Chunk(1)].map(|circuit| {
        let checker = blank(circuit);
        (checker.constraints(), u64::from_be_bytes(*checker.shape().first_chunk().unwrap()))
    });
    assert_eq!(
        measured,
        [
            (60_024, 2638366860041590335),
            (4_405, 11565796197401964675),
            (2_626, 1793086726283163503),
            (47_698, 3161920226967175516)
        ]
    );
}

#[test]
fn a_transfer_costs_at_most_30_000_constraints_even_alone_in_its_chunk() {
    assert!(blank(Circuit::Chunk(0)).constraints() <= 30_000);
}

#[test]
fn and_at_most_20_000_in_the_fullest_chunk_of_2_to_the_20() {
    let constraints = lockstep_circuits::checker::count(&Instance::Chunk(Chunk::blank(52)));
    assert!(constraints <= 52 * 20_000 && constraints + 4 <= 1 << 20, "{constraints}");
}

#[test]
fn the_shape_does_not_depend_on_the_witness() {
    let (chunk, _) = Chunk::new(&World::default().witness(World::market_bundles()[..2].to_vec()), 3).unwrap();
    assert_eq!(Checker::new(&Instance::Chunk(chunk)).shape(), blank(Circuit::Chunk(2)).shape());
}
