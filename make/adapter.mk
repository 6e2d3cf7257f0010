# The cloud tier's adapter for HDFS, and convert.

.PHONY: native-tier native-tier-release scenario-jars demo-tier demo-convert test-tier-long test-yarn \
	bench-tier-hdfs bench-convert bench-convert-memory

TOOLS_BENCH_JAVA = $(JAVA) -Droot.dir=. -cp "benchmarks/java/target/classes:$(CLUSTER_CLASSPATH)"
TIER_BENCH := target/bench/tier-hdfs
CONVERT_BENCH := target/bench/convert

native: native-tier

# The same features as `cargo test`, so that nothing compiles twice. This also builds the S3 server.
native-tier:
	@cargo build --locked --workspace $(PEERS)
	@mkdir -p $(NATIVE) && cp target/debug/libferrostripe_tier.$(DYLIB) $(NATIVE)/

# Benchmarks load the libraries from target/release, not the tests' debug build in the jar.
native-tier-release: native-coder
	cargo build --locked --release -p ferrostripe-jni-tier -p ferrostripe-s3-server

scenario-jars: native
	@$(MVN) --quiet package -Dmaven.test.skip -pl demo,:ferrostripe-bench -am

demo-tier: scenario-jars ## Try: Migrate a file to S3, read it and recall it [FILE=path] [DATA=folder]
	@$(DEMO_JAVA) -Dhadoop.log=target/demo-tier/hadoop.log \
		io.ferrostripe.demo.TierDemo "$$FILE" "$${DATA:-target/demo-tier}"

demo-convert: scenario-jars ## Try: Convert a replicated warehouse to RS(6,3) in place [FILE=path] [DATA=folder]
	@$(DEMO_JAVA) -Dhadoop.log=target/demo-convert/hadoop.log \
		io.ferrostripe.demo.ConvertDemo "$$FILE" "$${DATA:-target/demo-convert}"

test-tier-long: native ## Test: Test the tier and convert with faults at every step, kills, failovers and a Router
	$(call tagged,Thorough) -Dtest.thorough=true -Dtest.fork.seconds=7200

test-yarn: native ## Test: Run convert, migrate, recall and scrub as jobs on YARN, and kill them
	$(call tagged,Yarn)

bench-tier-hdfs: scenario-jars native-tier-release ## Measure: Benchmark tiered files beside HDFS [DATA=folder]
	@mkdir -p $(TIER_BENCH)
	@for part in reads listing; do $(TOOLS_BENCH_JAVA) -Xms2g -Xmx2g -Dhadoop.log=$(TIER_BENCH)/hadoop.log -Dhadoop.log.level=ERROR \
		-Dferrostripe.library.path=target/release -Ds3.server=target/release/ferrostripe-s3-server \
		io.ferrostripe.bench.tier.TierBenchmark $$part $(TIER_BENCH)/$$part.json "$${DATA:-$(TIER_BENCH)}"; done
	@target/debug/ferrostripe-bench-tier-hdfs $(TIER_BENCH)

bench-convert: scenario-jars ## Measure: Benchmark convert beside distcp [DATA=folder]
	@$(MAKE) --no-print-directory --silent $(NATIVE_HADOOP)
	@LD_LIBRARY_PATH="$(NATIVE_HADOOP)" $(TOOLS_BENCH_JAVA) -Xms2g -Xmx2g -Dhadoop.log=$(CONVERT_BENCH)/hadoop.log -Dhadoop.log.level=ERROR \
		io.ferrostripe.bench.convert.ConvertBenchmark "$${DATA:-$(CONVERT_BENCH)}"

bench-convert-memory: scenario-jars ## Measure: Measure convert's memory on 100,000 files and on a million [DATA=folder]
	@$(TOOLS_BENCH_JAVA) -Xmx2g -Dhadoop.log=$(CONVERT_BENCH)/hadoop.log -Dhadoop.log.level=ERROR \
		io.ferrostripe.bench.convert.ConvertMemory "$${DATA:-$(CONVERT_BENCH)}"
