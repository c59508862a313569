//! Compiles the runtime to Wasm.

fn main() {
    #[cfg(feature = "std")]
    {
        use substrate_wasm_builder::WasmBuilder;
        println!("cargo::rerun-if-env-changed=LOCKSTEP_BUILD_NEXT_RUNTIME");
        if std::env::var_os("LOCKSTEP_BUILD_NEXT_RUNTIME").is_some() {
            WasmBuilder::init_with_defaults().enable_feature("next-version").set_file_name("next_runtime.rs").build();
        }
        WasmBuilder::build_using_defaults();
    }
}
