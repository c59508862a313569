//! Reads the first phase from snarkjs's `.ptau` format.
//!
//! A file is `"ptau"`, a version and a count of sections, and then each section's id, length and bytes. Integers are
//! little-endian. So are coordinates, which are in Montgomery form, as blst keeps them.

use super::{CeremonyError, powers::Powers};
use crate::{Error, curve::Point};
use blst::{blst_fp, blst_fp2};
use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufReader, ErrorKind, Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
};

const HEADER: u32 = 1;
const TAU_G1: u32 = 2;
const TAU_G2: u32 = 3;
const ALPHA_TAU_G1: u32 = 4;
const BETA_TAU_G1: u32 = 5;
const BETA_G2: u32 = 6;
const MAX_SECTIONS: u32 = 64;
const MAX_POWER: u32 = 32;

const FP_BYTES: usize = 48;
/// The base field's modulus, lowest limb first.
const MODULUS: [u64; 6] = [
    0xb9fe_ffff_ffff_aaab,
    0x1eab_fffe_b153_ffff,
    0x6730_d2a0_f6b0_f624,
    0x6477_4b84_f385_12bf,
    0x4b1b_a7b6_434b_acd7,
    0x1a01_11ea_397f_e69a,
];

/// Reads and checks the powers that a domain of `size` points needs. A larger file's other powers are ignored.
pub fn read(path: &Path, size: usize) -> Result<Powers, Error> {
    let mut file = Ptau::open(path)?;
    let (found, needed) = (file.power()?, size.ilog2());
    if found < needed {
        return Err(CeremonyError::PtauTooSmall { found, needed }.into());
    }
    let held = 1 << found;
    let powers = Powers {
        tau_g1: file.points(TAU_G1, 2 * held - 1, 2 * size - 1)?,
        tau_g2: file.points(TAU_G2, held, size)?,
        alpha_tau_g1: file.points(ALPHA_TAU_G1, held, size)?,
        beta_tau_g1: file.points(BETA_TAU_G1, held, size)?,
        beta_g2: file.points(BETA_G2, 1, 1)?[0],
    };
    powers.check()?;
    Ok(powers)
}

struct Ptau<'a> {
    path: &'a Path,
    file: BufReader<File>,
    /// Each lies within the file.
    sections: BTreeMap<u32, Range<u64>>,
}

impl<'a> Ptau<'a> {
    fn open(path: &'a Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::at(path))?;
        let length = file.metadata().map_err(Error::at(path))?.len();
        let mut ptau = Self { path, file: BufReader::new(file), sections: BTreeMap::new() };
        let (magic, version, count) = (ptau.bytes()?, ptau.u32()?, ptau.u32()?);
        well_formed(&magic == b"ptau" && version == 1 && count <= MAX_SECTIONS)?;
        for _ in 0..count {
            let (id, size) = (ptau.u32()?, u64::from_le_bytes(ptau.bytes()?));
            let start = ptau.file.stream_position().map_err(Error::at(path))?;
            let end = start.saturating_add(size);
            well_formed(end <= length && ptau.sections.insert(id, start..end).is_none())?;
            ptau.seek(end)?;
        }
        Ok(ptau)
    }

    fn power(&mut self) -> Result<u32, Error> {
        self.enter(HEADER)?;
        if self.u32()? != FP_BYTES as u32 || limbs(&self.bytes()?) != MODULUS {
            return Err(CeremonyError::PtauCurve.into());
        }
        let power = self.u32()?;
        well_formed(power <= MAX_POWER).map(|()| power)
    }

    /// The first `count` points of a section that must have `held`. They are not yet known to be on the curve.
    fn points<P: Point<Base: Stored>>(&mut self, section: u32, held: u64, count: usize) -> Result<Vec<P>, Error> {
        well_formed(self.enter(section)? == held * 2 * P::Base::BYTES as u64)?;
        let point = |_| {
            let mut point = P::identity();
            let (x, y) = point.xy_mut();
            (*x, *y) = (Stored::read(self)?, Stored::read(self)?);
            Ok(point)
        };
        (0..count).map(point).collect()
    }

    /// Moves to a section's start, and returns its length.
    fn enter(&mut self, section: u32) -> Result<u64, Error> {
        let Range { start, end } = *self.sections.get(&section).ok_or(CeremonyError::PtauFormat)?;
        self.seek(start).map(|()| end - start)
    }

    fn seek(&mut self, position: u64) -> Result<(), Error> {
        self.file.seek(SeekFrom::Start(position)).map(drop).map_err(Error::at(self.path))
    }

    fn u32(&mut self) -> Result<u32, Error> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        match self.file.read_exact(&mut bytes) {
            Ok(()) => Ok(bytes),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(CeremonyError::PtauFormat.into()),
            Err(error) => Err(Error::at(self.path)(error)),
        }
    }
}

fn well_formed(condition: bool) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(CeremonyError::PtauFormat.into()) }
}

fn limbs(bytes: &[u8; FP_BYTES]) -> [u64; 6] {
    std::array::from_fn(|i| u64::from_le_bytes(bytes.as_chunks().0[i]))
}

/// A coordinate as the file has it.
trait Stored: Sized {
    const BYTES: usize;

    fn read(file: &mut Ptau) -> Result<Self, Error>;
}

impl Stored for blst_fp {
    const BYTES: usize = FP_BYTES;

    fn read(file: &mut Ptau) -> Result<Self, Error> {
        let l = limbs(&file.bytes()?);
        if l.iter().rev().lt(MODULUS.iter().rev()) { Ok(Self { l }) } else { Err(CeremonyError::PtauPoint.into()) }
    }
}

impl Stored for blst_fp2 {
    const BYTES: usize = 2 * FP_BYTES;

    fn read(file: &mut Ptau) -> Result<Self, Error> {
        Ok(Self { fp: [Stored::read(file)?, Stored::read(file)?] })
    }
}
