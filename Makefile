# Builds go to a cache outside the checkout, so that a second clone reuses them. `bin` links to the programs.
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/lockstep
export CARGO_TARGET_DIR ?= $(CACHE)/target
OUT := $(CARGO_TARGET_DIR)/debug
export PATH := $(OUT):$(CURDIR)/contracts/node_modules/.bin:$(CACHE)/tools/bin:$(PATH)

# Always the whole workspace: another selection of packages has other features, and recompiles the SDK.
CARGO = $(shell rustup toolchain list | grep -q '^debian-wasm' && echo WASM_BUILD_TOOLCHAIN=debian-wasm) cargo
ALL := --workspace --locked

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help setup build demo test lint faults app-test upgrade-test compat-test real-chain-test real-chain-lint install-test zombienet weights bench fuzz dist dist-test

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-15s %s\n", $$1, $$2 }' Makefile

setup: ## Install the system packages, the Wasm target and the npm tools
	@CACHE=$(CACHE) scripts/setup.sh

# Folders are listed too, so that a deleted file counts as a change.
app/dist/index.html: $(shell find app/src sdk/src) $(wildcard app/index.html app/*.ts $(addsuffix /*.json,app sdk contracts/artifacts)) \
		explorer/page/icon.svg | setup
	npm run --silent --prefix app build

build: setup app/dist/index.html ## Build the command, the collator, the runtime and the web app
	@# The two runtimes share one Wasm build of the SDK.
	@mkdir -p $(OUT)/wbuild/lockstep-runtime/target $(OUT)/wbuild/lockstep-native-runtime
	@ln -sfn ../lockstep-runtime/target $(OUT)/wbuild/lockstep-native-runtime/target
	$(CARGO) build $(ALL)
	@for tool in anvil cast; do ln -sfn "$$(readlink -f contracts/node_modules/.bin/$$tool)" $(OUT)/$$tool; done
	@rm -rf $(OUT)/lockstep-app && cp -r app/dist $(OUT)/lockstep-app
	@ln -sfn $(OUT) bin

demo: build ## Pay Bob on one chain from Alice on another, on a devnet
	$(OUT)/lockstep demo

test: build ## Run the contract, unit and end-to-end tests, and the quick fault scenarios
	@# `forge lint` leaves artifacts without bytecode, whose tests forge would skip in silence.
	cd contracts && FORGE_SNAPSHOT_CHECK=true forge test --force && ./export.sh --check
	npm run --silent --prefix sdk test
	$(CARGO) test $(ALL)
	$(CARGO) test $(ALL) --test faults -- quick
	promtool test rules ops/alerts.test.yml

# `cargo clippy` would check the SDK's crates all over again. This runs the same driver on top of their builds.
CLIPPY = RUSTC_WORKSPACE_WRAPPER=$$(rustup which clippy-driver) CLIPPY_ARGS=-Dwarnings \
	SKIP_LOCKSTEP_RUNTIME_WASM_BUILD=1 SKIP_LOCKSTEP_NATIVE_RUNTIME_WASM_BUILD=1 $(CARGO)

lint: setup ## Run the formatters, the linters and the type checkers
	for workspace in . bench fuzz real-chain; do cargo fmt --all --check --manifest-path $$workspace/Cargo.toml || exit; done
	$(CLIPPY) build $(ALL) --all-targets
	@# That leaves out the tests that `cargo test` does not run by default.
	$(CLIPPY) build $(ALL) --test '*'
	for workspace in bench fuzz; do \
		CARGO_TARGET_DIR=$(CACHE)/lint cargo clippy --locked --all-targets --manifest-path $$workspace/Cargo.toml -- -Dwarnings || exit; \
	done
	cd contracts && forge fmt --check && forge lint --deny warnings
	for folder in explorer tests/js sdk app; do npm run --silent --prefix $$folder lint || exit; done
	for script in contracts/*.cjs; do node --check $$script || exit; done
	git ls-files '*.sh' .ci/run | xargs shellcheck -x

faults: build ## Run every fault scenario on real processes
	$(CARGO) test $(ALL) --test reading --test faults

app-test: build ## Test the SDK, and the web app in Chromium, against a devnet
	$(CARGO) test $(ALL) --test app -- --nocapture

upgrade-test: export LOCKSTEP_BUILD_NEXT_RUNTIME = 1
upgrade-test: build ## Upgrade the aggregator and a Substrate chain, on a running devnet
	$(CARGO) test $(ALL) --test upgrade

# The commit that released version 1.
RELEASED := 419e4d2

compat-test: export LOCKSTEP_RELEASED = $(CACHE)/released/$(RELEASED)
compat-test: build ## Start a devnet of version 1, and upgrade it to this tree
	CARGO="env $(CARGO)" scripts/compat.sh $(RELEASED) $(LOCKSTEP_RELEASED)
	@# If that had to build, this tree's programs and runtimes must be put back.
	$(CARGO) build $(ALL)
	$(CARGO) test $(ALL) --test compat -- --nocapture

ETHREX = CARGO_TARGET_DIR=$(CACHE)/real-chain cargo $(1) --locked --manifest-path real-chain/Cargo.toml

real-chain-test: export LOCKSTEP_REAL_CHAIN = $(CACHE)/real-chain/debug/lockstep-real-chain
real-chain-test: build ## Settle transfers, calls and exits on ethrex, under today's rules and the next fork's
	$(call ETHREX,build)
	$(CARGO) test $(ALL) --test real_chain -- --nocapture

real-chain-lint: ## Run clippy on the program that wraps ethrex
	$(call ETHREX,clippy) -- -Dwarnings

install-test: build ## Install the command from git, and use it outside the checkout
	tests/install.sh

zombienet: build ## Settle transfers on a real parachain, under a local relay chain
	CARGO="env $(CARGO)" CACHE=$(CACHE) zombienet/run.sh

dist: build ## Pack the programs, web app, runtimes, chain specs and units into dist/. For production, add PROFILE=release
	$(if $(filter release,$(PROFILE)),$(CARGO) build $(ALL) --release)
	scripts/dist.sh

dist-test: dist ## Unpack that archive elsewhere, and run the demo from it
	scripts/dist.sh test

weights: build ## Measure the pallets' weights again
	$(CARGO:cargo=) scripts/weights.sh

bench: build ## Measure the prover beside its peers, gas, the runtime and a devnet, into bench.json. PARTS picks some
	CARGO="env $(CARGO)" CACHE=$(CACHE) $(CARGO:cargo=) scripts/bench.sh $(PARTS)

fuzz: setup ## Fuzz each decoder for a minute
	CARGO_TARGET_DIR=$(CACHE)/fuzz fuzz/run.sh 60
