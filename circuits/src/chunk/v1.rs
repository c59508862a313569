//! The state in format 1, where every update opens a whole path and no subtree is published.

use crate::gadgets::{Builder, Num, System, leaf::Index, merkle::Opening};
use lockstep_primitives::tree::Path;

/// If `active`, requires the hash `old` at `index` under `root`. Returns the root with `new` in its place.
pub fn update(
    b: &mut Builder<impl System>,
    root: &Num,
    active: &Num,
    (index, path): (&Index, &Path),
    [old, new]: [&Num; 2],
) -> Num {
    let opening = Opening::new(b, old, &index.bits, path);
    b.zero_if("the leaf is in the tree", active, &(opening.root() - root));
    let replaced = opening.replace(b, new);
    b.select(active, &replaced, root)
}
