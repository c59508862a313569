//! Lockstep's four circuits, in bellman. Each module opens with its public inputs, witness and statement.

pub mod certificate;
pub mod checker;
pub mod chunk;
pub mod exit;
pub mod gadgets;
pub mod ticket;

use bellman::{ConstraintSystem, SynthesisError};
use gadgets::Builder;
use lockstep_primitives::{
    Word,
    chunk::MAX_REGIONS,
    keys::{Circuit, Sizes},
    machine::Failure,
    trial,
};

/// The field that the circuits are over.
pub type Fr = blstrs::Scalar;

/// One of the circuits, with its witness.
#[derive(Clone)]
#[allow(missing_docs)]
pub enum Instance {
    Certificate(certificate::Certificate),
    Exit(Box<exit::Exit>),
    Ticket(ticket::Ticket),
    Chunk(chunk::Chunk),
}

/// Why there is no witness for a statement.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum WitnessError {
    #[error("bundle {0} of the chunk fails at {1}")]
    Bundle(usize, Failure),
    #[error("the bundles need {needed} slots, and the circuit has {available}")]
    TooManySlots { needed: usize, available: usize },
    #[error("the bundles use {0} regions of the tree, and a chunk has room for {MAX_REGIONS}")]
    TooManyRegions(usize),
    #[error("there are {given} seats, and the circuit has {expected}")]
    WrongSeats { given: usize, expected: usize },
    #[error("{signed} seated voters signed, and a quorum is {quorum}")]
    NoQuorum { signed: usize, quorum: usize },
    #[error("the key has no seat")]
    NotSeated,
    #[error("the chunk needs format {needed}, and the keys are of format {available}")]
    Format { needed: u8, available: u8 },
    #[error("the trial's state does not give the trial's public inputs")]
    Trial,
}

impl Instance {
    /// A circuit with a placeholder witness, for making its keys. `None` if `sizes` has no such circuit.
    pub fn blank(circuit: Circuit, sizes: &Sizes) -> Option<Self> {
        Some(match circuit {
            Circuit::Certificate => Self::Certificate(certificate::Certificate::blank(sizes.levels)),
            Circuit::Exit => Self::Exit(Box::default()),
            Circuit::Ticket => Self::Ticket(ticket::Ticket::blank(sizes.levels)),
            Circuit::Chunk(size) => Self::Chunk(chunk::Chunk::blank((*sizes.slots.get(usize::from(size))?).into())),
        })
    }

    /// The same witness, in the circuit that keys of another format were made for. A chunk's data differs by
    /// format too: [`chunk::Chunk::in_format`] builds both.
    pub fn in_format(self, format: u8) -> Self {
        match self {
            Self::Chunk(circuit) => Self::Chunk(chunk::Chunk { format, ..circuit }),
            Self::Exit(circuit) => Self::Exit(Box::new(exit::Exit { format, ..*circuit })),
            same @ (Self::Certificate(_) | Self::Ticket(_)) => same,
        }
    }

    /// The public inputs, as a verifier derives them.
    pub fn inputs(&self) -> Vec<Word> {
        match self {
            Self::Certificate(circuit) => vec![circuit.voter_root, circuit.message],
            Self::Exit(circuit) => circuit.inputs.to_vec(),
            Self::Ticket(circuit) => circuit.inputs.to_vec(),
            Self::Chunk(circuit) => circuit.inputs.to_vec(),
        }
    }
}

impl bellman::Circuit<Fr> for &Instance {
    fn synthesize<CS: ConstraintSystem<Fr>>(self, cs: &mut CS) -> Result<(), SynthesisError> {
        Builder::run(cs, |b| match self {
            Instance::Certificate(circuit) => circuit.constrain(b),
            Instance::Exit(circuit) => circuit.constrain(b),
            Instance::Ticket(circuit) => circuit.constrain(b),
            Instance::Chunk(circuit) => circuit.constrain(b),
        })
    }
}

/// The exit by which a voter shows that it holds announced keys. See [`trial`].
pub fn trial_exit(seed: Word) -> Result<Instance, WitnessError> {
    let (state, index) = trial::exit_state();
    let exit = exit::Exit::new(seed, &state, index);
    if exit.inputs == trial::exit_inputs(seed) { Ok(Instance::Exit(Box::new(exit))) } else { Err(WitnessError::Trial) }
}

/// A word as an element of the circuits' field, which is the same field in a faster implementation.
pub fn fr(word: Word) -> Fr {
    Fr::from_bytes_be(&word.to_bytes()).expect("both types have the same modulus")
}

/// The inverse of [`fr`].
pub fn word(element: Fr) -> Word {
    Word::from_bytes(element.to_bytes_be()).expect("both types have the same modulus")
}
