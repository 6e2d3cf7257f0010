# The cloud tier store.

TIER_PIECES := $(addprefix bench-tier-,restic layers chunks index memory)
TIER_DATA := target/bench-data/tier

.PHONY: bench-tier $(TIER_PIECES) tier-bench-tools test-tier-moto

test-tier-moto: ## Run the tier store's S3 tests against a second server, moto (needs Python and curl)
	rust/tier/test-on-moto.sh

bench-tier: $(TIER_PIECES) ## Benchmark the cloud tier store (needs restic, GNU time and 15 GiB of disk)

$(TIER_PIECES): bench-tier-%: tier-bench-tools
	target/release/ferrostripe-bench-tier $* target/release/ferrostripe $(TIER_DATA) target/bench/tier

tier-bench-tools:
	cargo build --locked --release -p ferrostripe -p ferrostripe-bench-tier
	benchmarks/tier/fetch-releases.sh $(TIER_DATA)
