//! Paths in 4-ary Poseidon trees.

use super::{Builder, Num, System, poseidon};
use crate::word;
use ff::Field;
use lockstep_primitives::{poseidon::Domain, tree::Branch};

/// One level of a path.
struct Level {
    children: [Num; 4],
    /// Flags, of which exactly one is set, for the child that the path goes through.
    place: [Num; 4],
}

/// A leaf's path, tied to its index and its hash.
pub struct Opening {
    levels: Vec<Level>,
    /// The hash on the path at each height: the leaf's first, and the root last.
    nodes: Vec<Num>,
}

impl Opening {
    /// Hashes from `leaf` upwards. `index` has two bits for each branch, lowest first.
    pub fn new(b: &mut Builder<impl System>, leaf: &Num, index: &[Num], branches: &[Branch]) -> Self {
        let (mut levels, mut nodes) = (Vec::new(), vec![leaf.clone()]);
        for (height, ([low, high], branch)) in index.as_chunks().0.iter().zip(branches).enumerate() {
            let both = b.mul(low, high);
            let place = [(low + high - &both).not(), low - &both, high - &both, both];
            let children = std::array::from_fn(|i| {
                let on_path = !place[i].value().is_zero_vartime();
                let child = b.witness("child", if on_path { word(nodes[height].value()) } else { branch[i] });
                b.zero_if("the node is its parent's child", &place[i], &(&child - &nodes[height]));
                child
            });
            nodes.push(poseidon::hash(b, Domain::Node, children.each_ref()));
            levels.push(Level { children, place });
        }
        Self { levels, nodes }
    }

    /// The root that the path leads to.
    pub fn root(&self) -> &Num {
        &self.nodes[self.levels.len()]
    }

    /// The hash on the path so many levels above the leaf.
    pub fn node(&self, height: usize) -> &Num {
        &self.nodes[height]
    }

    /// The root after the leaf is replaced and all else stays.
    pub fn replace(&self, b: &mut Builder<impl System>, leaf: &Num) -> Num {
        self.levels.iter().zip(&self.nodes).fold(leaf.clone(), |new, (level, old)| {
            let change = new - old;
            let [first, second, third] = [0, 1, 2].map(|i| b.mul(&change, &level.place[i]));
            let fourth = change - &first - &second - &third;
            let changes = [first, second, third, fourth];
            let children: [Num; 4] = std::array::from_fn(|i| &level.children[i] + &changes[i]);
            poseidon::hash(b, Domain::Node, children.each_ref())
        })
    }
}

/// The root over all of a small tree's leaves, of which there is a power of four.
pub fn root(b: &mut Builder<impl System>, leaves: &[Num]) -> Num {
    match leaves {
        [root] => root.clone(),
        _ => {
            let parents: Vec<_> =
                leaves.as_chunks().0.iter().map(|x| poseidon::hash(b, Domain::Node, x.each_ref())).collect();
            root(b, &parents)
        }
    }
}
