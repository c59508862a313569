//! Derives Poseidon's constants, and the equivalent form with sparse partial rounds.

mod field;
mod grain;

use field::Scalar;
use grain::Grain;
use std::{array::from_fn, env, fs, path::Path};

const WIDTH: usize = 5;
const FULL: usize = 8;
const PARTIAL: usize = 60;

type Row = [Scalar; WIDTH];
type Matrix = [Row; WIDTH];

fn main() {
    let mut grain = Grain::new(WIDTH, FULL, PARTIAL);
    let constants: Vec<Row> = (0..FULL + PARTIAL).map(|_| from_fn(|_| grain.sampled())).collect();
    let (xs, ys): (Row, Row) = (from_fn(|_| grain.reduced()), from_fn(|_| grain.reduced()));
    let mds: Matrix = from_fn(|i| from_fn(|j| (xs[i] + ys[j]).invert()));

    let folded = fold_constants(&constants, &mds);
    let (entry, rows, columns) = factor_matrices(&mds);
    let tables = [
        ("ROUND_CONSTANTS", &constants[..]),
        ("MDS", &mds),
        ("FOLDED_CONSTANTS", &folded),
        ("ENTRY_MATRIX", &entry),
        ("SPARSE_ROWS", &rows),
        ("SPARSE_COLUMNS", &columns),
    ];
    let source: String = tables.into_iter().map(|(name, rows)| table(name, rows)).collect();
    fs::write(Path::new(&env::var("OUT_DIR").unwrap()).join("poseidon.rs"), source).unwrap();
    println!("cargo::rerun-if-changed=build");
}

/// Pushes the constants that miss a partial round's S-box forward into the next round.
fn fold_constants(constants: &[Row], mds: &Matrix) -> Vec<Row> {
    let mut folded = constants.to_vec();
    for round in FULL / 2..FULL / 2 + PARTIAL {
        let mut moved = [Scalar::default(); WIDTH];
        moved[1..].swap_with_slice(&mut folded[round][1..]);
        for (next, row) in folded[round + 1].iter_mut().zip(mds) {
            *next = *next + Scalar::sum((0..WIDTH).map(|j| row[j] * moved[j]));
        }
    }
    folded
}

/// Splits each partial round's matrix into a sparse one and a block that leaves element 0 alone.
/// That block commutes with the S-box, so it moves back a round, and in the end into the last full round.
fn factor_matrices(mds: &Matrix) -> (Matrix, Vec<Row>, Vec<Row>) {
    let (mut matrix, mut rows, mut columns) = (*mds, Vec::new(), Vec::new());
    for _ in 0..PARTIAL {
        let block: Matrix = from_fn(|i| from_fn(|j| if i == 0 || j == 0 { unit(i, j) } else { matrix[i][j] }));
        let sparse = product(&matrix, &inverse(block));
        rows.insert(0, sparse[0]);
        columns.insert(0, from_fn(|i| sparse[i][0]));
        matrix = product(&block, mds);
    }
    (matrix, rows, columns)
}

fn unit(i: usize, j: usize) -> Scalar {
    Scalar(u64::from(i == j).into())
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    from_fn(|i| from_fn(|j| Scalar::sum((0..WIDTH).map(|k| a[i][k] * b[k][j]))))
}

fn inverse(mut matrix: Matrix) -> Matrix {
    let mut inverse: Matrix = from_fn(|i| from_fn(|j| unit(i, j)));
    for pivot in 0..WIDTH {
        let scale = matrix[pivot][pivot].invert();
        matrix[pivot] = matrix[pivot].map(|x| x * scale);
        inverse[pivot] = inverse[pivot].map(|x| x * scale);
        for i in (0..WIDTH).filter(|&i| i != pivot) {
            let factor = matrix[i][pivot];
            matrix[i] = from_fn(|j| matrix[i][j] - factor * matrix[pivot][j]);
            inverse[i] = from_fn(|j| inverse[i][j] - factor * inverse[pivot][j]);
        }
    }
    inverse
}

fn table(name: &str, rows: &[Row]) -> String {
    let literal = |scalar: Scalar| format!("Scalar::from_raw({:?})", scalar.0.0);
    let body: String = rows.iter().map(|row| format!("[{}],\n", row.map(literal).join(", "))).collect();
    format!("pub static {name}: [[Scalar; {WIDTH}]; {}] = [\n{body}];\n", rows.len())
}
