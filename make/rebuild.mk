.PHONY: bench-rebuild

REBUILD_BENCH := target/bench/rebuild

bench-rebuild: native-coder native-hadoop ## Measure: Benchmark rebuilds beside Hadoop's [CASES=pattern] [DATA=folder]
	$(MVN) --quiet package -Dmaven.test.skip -pl :ferrostripe-bench -am
	@mkdir -p $(REBUILD_BENCH)
	@LD_LIBRARY_PATH="$(NATIVE_HADOOP)" $(JAVA) -Xms2g -Xmx2g -XX:+AlwaysPreTouch $(BENCH_JVM) -Dbench.cases="$${CASES:-}" \
		-Dhadoop.log=$(REBUILD_BENCH)/hadoop.log -cp "benchmarks/java/target/classes:$(CLUSTER_CLASSPATH)" \
		io.ferrostripe.bench.rebuild.RebuildBenchmark "$${DATA:-$(REBUILD_BENCH)}" | tee $(REBUILD_BENCH)/results.txt
