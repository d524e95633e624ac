# Debian installs nats-server in /usr/sbin. What the machine lacks is unpacked into a folder of the user's.
export PATH := $(PATH):/usr/sbin:$(shell .ci/install-tools --bin)

CELLHAUL := node dist/services/cli/main.js
INSTALLED := node_modules/.package-lock.json
SERVERS := nats-server redis-server
NS3_TOOLS := g++ ns-3 nlohmann-json
SCENARIO :=
CONSOLE ?= 0
BENCH ?= *
SEEDS ?= 1-10000
WITH_SYSTEMD ?= $(addprefix bash ,$(wildcard ../shared/tools/with-systemd))

.PHONY: build run run-paper run-ns3 test test-operations test-testbed test-ns3 test-systemd test-containers compose format bench bench-containers figures simulate servers
.PHONY: lint lint-code lint-format lint-types lint-imports

build: $(INSTALLED)
	@node .ci/build.js --if-stale

$(INSTALLED): package-lock.json
	@echo "Installing npm packages" >&2
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

servers:
	@.ci/install-tools $(SERVERS)

# Runs until Ctrl-C in a terminal, and for 300 slots elsewhere. Without the servers it runs embedded.
run run-paper: build
	@.ci/install-tools $(SERVERS) || true
	@$(CELLHAUL) up $(SCENARIO) --console $(CONSOLE) $$([ -t 0 ] && [ -t 2 ] || echo --slots 300) $(ARGS)

# The paper's own radio and algorithms.
run-paper: SCENARIO := deploy/scenarios/paper.yaml

# The same with ns-3's LTE stack as the radio, and 100 slots outside a terminal.
run-ns3: build
	@.ci/install-tools $(SERVERS) $(NS3_TOOLS)
	@$(CELLHAUL) up deploy/examples/ns3/ns3.yaml --lockstep --console $(CONSOLE) $$([ -t 0 ] && [ -t 2 ] || echo --slots 100) $(ARGS)

test: build servers
	@.ci/install-tools ps promtool chromium python3
	npx vitest run --project unit --project integration --project browser --project compat

# Whole deployments: faults, clusters, TLS, plug-ins, released examples and the packed package. Most wait for real timeouts, so `make test` leaves them out.
test-operations: build servers
	@.ci/install-tools openssl ps python3 gymnasium
	npx vitest run --project operations

test-testbed: build servers
	@.ci/install-tools curl ffmpeg nginx chromium protoc chromium
	npx vitest run --project testbed

test-ns3: build servers
	@.ci/install-tools $(NS3_TOOLS)
	npx vitest run --project ns3

# Installs the units for real, so it needs a systemd that can be thrown away. See test/systemd/run.
test-systemd: build servers
	@.ci/install-tools curl ip
	test/systemd/run $(WITH_SYSTEMD)

# Needs a Docker engine, and fails without one.
test-containers: build
	npx vitest run --project containers --no-file-parallelism

compose: build
	$(CELLHAUL) deploy compose --out deploy/compose --up

# Seeded fault simulation. One seed, with every service's log: make simulate SEEDS=42
simulate: build
	node test/simulation/main.js $(SEEDS)

# The paper's Figures 2 to 10 as figures/report.html, the LTE radio in figures/lte, and video and downloads in
# figures/traffic. About twenty-five minutes on two cores.
figures: build
	$(CELLHAUL) sweep --plan deploy/figures/paper.yaml --out figures
	$(CELLHAUL) sweep --plan deploy/figures/lte.yaml --out figures/lte
	$(CELLHAUL) sweep --plan deploy/figures/traffic.yaml --out figures/traffic

# Separate targets, so that `make -j2 lint` runs them side by side.
lint: lint-code lint-format lint-types lint-imports

lint-code: build
	npx eslint .

lint-format: build
	npx prettier --check .

lint-types: build
	npx tsc -p . --noEmit

lint-imports: build
	npx depcruise lib services

format: $(INSTALLED)
	npx prettier --write .

# Short runs, within 20 minutes on two cores. One of them: make bench BENCH=delivery
# `bench-long` runs each at its full size, and adds those that have no short form.
LONG_ONLY := $(patsubst %,test/bench/%.bench.js,learning ns3 zones)
BENCH_FILES = $(sort $(wildcard test/bench/$(BENCH).bench.js))
bench: BENCHES = $(filter-out $(LONG_ONLY),$(BENCH_FILES))
bench-long: BENCHES = $(BENCH_FILES)
bench-long: export BENCH_LONG := 1
.PHONY: bench-long
bench bench-long: build servers
	$(if $(BENCHES),,$(error make $@ has no benchmark "$(BENCH)". $(if $(BENCH_FILES),Use make bench-long,See test/bench)))
	@.ci/install-tools ps chromium python3 curl nginx $(if $(filter %/ns3.bench.js,$(BENCHES)),$(NS3_TOOLS))
	@node test/bench/run.js $(BENCHES)

bench-containers: build
	node test/bench/containers.js $(ARGS)
