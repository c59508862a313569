//! Poseidon in 300 constraints: three for each S-box, and none for the linear layers.

use super::{Builder, Num, System, num::one};
use crate::{Fr, fr};
use bellman::{LinearCombination, Variable};
use ff::Field;
use lockstep_primitives::{
    Word,
    poseidon::{Domain, PARTIAL_ROUNDS, RATE, WIDTH, constants},
};
use std::{array::from_fn, sync::LazyLock};

/// A sponge's state.
pub type State = [Num; WIDTH];

/// The permutation's shape, worked out once.
struct Template {
    constants: Vec<[Fr; WIDTH]>,
    mds: [[Fr; WIDTH]; WIDTH],
    /// Each S-box's input after the first round, over `[1, output of S-box 0, output of S-box 1, …]`.
    inputs: Vec<Vec<(usize, Fr)>>,
}

static TEMPLATE: LazyLock<Template> = LazyLock::new(|| {
    let constants: Vec<_> = constants::ROUND_CONSTANTS.iter().map(|row| row.map(|x| fr(Word(x)))).collect();
    let mds = constants::MDS.map(|row| row.map(|x| fr(Word(x))));
    let size = 1 + (0..constants.len()).map(sboxes).sum::<usize>();
    let (mut state, mut inputs): ([Vec<Fr>; WIDTH], _) = (from_fn(|_| vec![Fr::ZERO; size]), Vec::new());
    for (round, row) in constants.iter().enumerate() {
        state.iter_mut().zip(row).for_each(|(element, constant)| element[0] += constant);
        for element in &mut state[..sboxes(round)] {
            inputs.push(element.iter().copied().enumerate().filter(|(_, factor)| !factor.is_zero_vartime()).collect());
            element.fill(Fr::ZERO);
            element[inputs.len()] = Fr::ONE;
        }
        state = from_fn(|i| (0..size).map(|k| (0..WIDTH).map(|j| mds[i][j] * state[j][k]).sum()).collect());
    }
    Template { constants, mds, inputs }
});

fn sboxes(round: usize) -> usize {
    if PARTIAL_ROUNDS.contains(&round) { 1 } else { WIDTH }
}

/// The state of an empty sponge.
pub fn start(domain: Domain) -> State {
    from_fn(|i| Num::constant(if i == 0 { domain as u128 } else { 0 }))
}

/// Hashes four numbers.
pub fn hash(b: &mut Builder<impl System>, domain: Domain, inputs: [&Num; RATE]) -> Num {
    let [_, result, ..] = absorb(b, &start(domain), inputs);
    result
}

/// Adds a block to a sponge and permutes.
pub fn absorb(b: &mut Builder<impl System>, state: &State, block: [&Num; RATE]) -> State {
    let state = from_fn(|i| if i == 0 { state[0].clone() } else { &state[i] + block[i - 1] });
    b.scope("poseidon", |b| permute(b, &state))
}

fn permute(b: &mut Builder<impl System>, state: &State) -> State {
    let Template { constants, mds, inputs } = &*TEMPLATE;
    let mut values = state.each_ref().map(Num::value);
    // What the template's indices stand for. The output of a constant's S-box is a multiple of 1.
    let mut outputs = vec![(one(), None)];
    let mut boxed = values;
    for (round, row) in constants.iter().enumerate() {
        boxed = from_fn(|i| values[i] + row[i]);
        for (i, value) in boxed.iter_mut().enumerate().take(sboxes(round)) {
            let input = *value;
            *value = input.square().square() * input;
            let output = if round > 0 {
                let term = |lc, &(k, factor): &(usize, Fr)| {
                    let (variable, scale): (Variable, Option<Fr>) = outputs[k];
                    lc + (scale.map_or(factor, |scale| scale * factor), variable)
                };
                (sbox(b, input, |lc| inputs[outputs.len() - 1].iter().fold(lc, term)), None)
            } else if state[i].as_constant().is_some() {
                (one(), Some(*value))
            } else {
                (sbox(b, input, |lc| state[i].append_to(lc) + (row[i], one())), None)
            };
            outputs.push(output);
        }
        values = from_fn(|i| mds[i].iter().zip(&boxed).map(|(factor, value)| factor * value).sum());
    }
    let last: State = from_fn(|j| Num::variable(outputs[outputs.len() - WIDTH + j].0, boxed[j]));
    from_fn(|i| last.iter().zip(mds[i]).fold(Num::zero(), |sum, (output, factor)| sum + output * factor))
}

/// `x^5`. The fourth power stays off the B side, whose points are in G2 and cost the most to prove.
fn sbox(
    b: &mut Builder<impl System>,
    value: Fr,
    x: impl Fn(LinearCombination<Fr>) -> LinearCombination<Fr>,
) -> Variable {
    let squared = value.square();
    let (second, fourth) = (b.variable("x^2", squared), b.variable("x^4", squared.square()));
    let fifth = b.variable("x^5", squared.square() * value);
    b.enforce_with("x^2", &x, &x, |lc| lc + second);
    b.enforce_with("x^4", |lc| lc + second, |lc| lc + second, |lc| lc + fourth);
    b.enforce_with("x^5", |lc| lc + fourth, &x, |lc| lc + fifth);
    fifth
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checker::Checker;

    fn hashed() -> Checker {
        let words = [1, 2, 3, 4].map(Word::from);
        Checker::gadget(|b| {
            let inputs = words.map(|word| b.witness("input", word));
            let expected = Num::constant(lockstep_primitives::poseidon::hash(Domain::Leaf, words));
            let result = hash(b, Domain::Leaf, inputs.each_ref());
            b.require_equal("matches the native hash", &result, &expected);
        })
    }

    #[test]
    fn the_gadget_matches_the_native_hash() {
        assert_eq!((hashed().broken(), hashed().constraints()), (None, 298));
    }

    #[test]
    fn a_wrong_power_breaks_its_sbox() {
        assert_eq!(hashed().with_witness_changed("poseidon/x^4").broken().as_deref(), Some("poseidon/x^4"));
    }
}
