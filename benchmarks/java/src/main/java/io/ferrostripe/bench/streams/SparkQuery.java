package io.ferrostripe.bench.streams;

import io.ferrostripe.client.StreamMetrics;
import java.io.IOException;
import java.net.URI;
import java.util.Locale;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;

/** One Spark SQL query on the Parquet table, in a JVM with Spark's jars and its shaded client. */
public final class SparkQuery {
  private static final String[] TABLES = {"replicated", "hadoop", "ferrostripe"};
  private static final int WARM_UP = 8;
  private static final int MEASURED = 11;

  private SparkQuery() {}

  /** Takes the NameNode's port. */
  public static void main(String[] args) throws ReflectiveOperationException, IOException {
    // Hadoop caches a client for each spelling of the address, so one session can use both.
    String stock = "hdfs://127.0.0.1:" + args[0];
    String ours = "hdfs://localhost:" + args[0];
    FileSystem.get(URI.create(stock), Contender.stockConfiguration(new Configuration()));
    FileSystem.get(URI.create(ours), Contender.ourConfiguration(new Configuration()));
    String[] folders = {stock + "/replicated", stock + "/striped", ours + "/striped"};

    // By name, so that building the project does not fetch Spark.
    Object builder =
        Class.forName("org.apache.spark.sql.SparkSession").getMethod("builder").invoke(null);
    Object spark = builder.getClass().getMethod("getOrCreate").invoke(builder);
    for (int who = 0; who < TABLES.length; who++) {
      sql(
          spark,
          String.format(
              "CREATE TEMPORARY VIEW %s USING parquet OPTIONS (path '%s/table.parquet')",
              TABLES[who], folders[who]));
    }
    double[][] millis = new double[TABLES.length][MEASURED];
    Object expected = null;
    for (int round = -WARM_UP; round < MEASURED; round++) {
      for (int turn = 0; turn < TABLES.length; turn++) {
        int who = Math.floorMod(round + turn, TABLES.length);
        long start = System.nanoTime();
        Object rows =
            sql(
                spark,
                "SELECT min(c3), max(c17), count(*) FROM " + TABLES[who] + " WHERE c31 > c52");
        millis[who][Math.max(0, round)] = (System.nanoTime() - start) / 1e6;
        if (expected != null && !expected.equals(rows)) {
          throw new IOException(TABLES[who] + " gave " + rows + ", and not " + expected);
        }
        expected = rows;
      }
    }
    if (StreamMetrics.get().getReadBytesAsked() == 0) {
      throw new IOException("our reader did none of Spark's work");
    }
    System.out.printf(
        Locale.ROOT,
        "%nSpark SQL, 4 of 60 columns: replicated %.0f ms, Hadoop %.0f ms, Ferrostripe %.0f ms%n",
        Rounds.median(millis[0]),
        Rounds.median(millis[1]),
        Rounds.median(millis[2]));
    System.exit(0);
  }

  private static Object sql(Object spark, String query) throws ReflectiveOperationException {
    Object result = spark.getClass().getMethod("sql", String.class).invoke(spark, query);
    return result.getClass().getMethod("collectAsList").invoke(result);
  }
}
