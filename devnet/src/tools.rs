//! Finding the programs that a devnet runs.

use anyhow::{Context, Result};
use lockstep_prover::Keys;
use std::{env, path::PathBuf};

/// The programs, the runtime and the key cache.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Tools {
    pub lockstep: PathBuf,
    pub node: PathBuf,
    pub anvil: PathBuf,
    pub runtime: PathBuf,
    pub keys: PathBuf,
}

impl Tools {
    /// Finds them all, or names the one that is missing.
    pub fn find() -> Result<Self> {
        Ok(Self {
            lockstep: find("LOCKSTEP_BIN", &["lockstep"])?,
            node: find("LOCKSTEP_NODE", &["lockstep-node"])?,
            anvil: find("LOCKSTEP_ANVIL", &["anvil"])?,
            runtime: find_runtime("LOCKSTEP_RUNTIME", "lockstep-runtime")?,
            keys: Keys::default_dir().context("set LOCKSTEP_KEYS to a directory for the circuit keys")?,
        })
    }
}

/// The Wasm of a runtime package: where a release puts it, or where cargo does.
pub fn find_runtime(variable: &str, package: &str) -> Result<PathBuf> {
    let built = |suffix| format!("wbuild/{package}/{}.{suffix}", package.replace('-', "_"));
    find(variable, &[&format!("{package}.wasm"), &built("compact.compressed.wasm"), &built("wasm")])
}

/// The folder of the built web app, which a devnet can do without.
pub(crate) fn find_app() -> Result<Option<PathBuf>> {
    const VARIABLE: &str = "LOCKSTEP_APP";
    match env::var_os(VARIABLE) {
        Some(_) => find(VARIABLE, &["lockstep-app"]).map(Some),
        None => Ok(find(VARIABLE, &["lockstep-app/index.html"]).ok().and_then(|page| page.parent().map(PathBuf::from))),
    }
}

/// The file that `variable` names, or else one of `names`: beside this program, one level up from it, where
/// cargo's tests run, or on the path.
pub fn find(variable: &str, names: &[&str]) -> Result<PathBuf> {
    if let Some(path) = env::var_os(variable).map(PathBuf::from) {
        return path.canonicalize().with_context(|| format!("{variable} names {}", path.display()));
    }
    let (own, path) = (env::current_exe()?, env::var_os("PATH").unwrap_or_default());
    let directories = own.ancestors().skip(1).take(2).map(PathBuf::from).chain(env::split_paths(&path));
    let mut candidates = directories.flat_map(|directory| names.iter().map(move |name| directory.join(name)));
    let missing = || format!("cannot find {}: run `make build`, or set {variable} to its path", names[0]);
    candidates.find(|path| path.is_file()).with_context(missing)
}
