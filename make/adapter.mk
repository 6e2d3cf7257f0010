# The cloud tier's adapter for HDFS.

.PHONY: native-tier tier-jars demo-tier bench-tier-hdfs test-tier-long

# The demo and the benchmark lie with the tools' tests, whose S3 server they share.
TIER_JAVA = $(JAVA) -Droot.dir=. \
	-cp "java/tools/target/test-classes:java/tools/target/classes:java/tier/target/ferrostripe-tier-$(VERSION).jar:$(CLUSTER_CLASSPATH):$$(cat java/tools/target/libraries.classpath)"
TIER_BENCH := target/bench/tier-hdfs

native: native-tier

# The same features as `cargo test`, so that nothing compiles twice. This also builds the S3 server.
native-tier:
	@cargo build --locked --workspace $(PEERS)
	@mkdir -p $(NATIVE) && cp target/debug/libferrostripe_tier.$(DYLIB) $(NATIVE)/

tier-jars: native
	@$(MVN) --quiet package -DskipTests -pl tools -am

demo-tier: tier-jars ## Migrate a file to S3, read it and recall it [FILE=path] [DATA=folder]
	@$(TIER_JAVA) -Xmx1g -Dhadoop.log=target/demo-tier/hadoop.log \
		io.ferrostripe.tools.tier.TierDemo "$$FILE" "$${DATA:-target/demo-tier}"

test-tier-long: native ## Test the tiered file system with faults at every step, kills and MapReduce
	$(MVN) verify -pl tools -am -Dtest=TierLongRun -Dsurefire.failIfNoSpecifiedTests=false

bench-tier-hdfs: tier-jars ## Benchmark tiered files beside HDFS [DATA=folder]
	cargo build --locked --release -p ferrostripe-jni-tier -p ferrostripe-s3-server
	@mkdir -p $(TIER_BENCH)
	@for part in reads listing; do $(TIER_JAVA) -Xms2g -Xmx2g -Dhadoop.log=$(TIER_BENCH)/hadoop.log -Dhadoop.log.level=ERROR \
		-Dferrostripe.library.path=target/release -Ds3.server=target/release/ferrostripe-s3-server \
		io.ferrostripe.tools.tier.TierBenchmark $$part $(TIER_BENCH)/$$part.json "$${DATA:-$(TIER_BENCH)}"; done
	@target/debug/ferrostripe-bench-tier-hdfs $(TIER_BENCH)
