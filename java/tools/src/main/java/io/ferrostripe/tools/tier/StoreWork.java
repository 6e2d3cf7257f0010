package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.store.JobSecrets;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.replace.ReplaceWork;
import io.ferrostripe.tools.replace.Rewriter;
import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.Credentials;

/**
 * Work that needs the store: the one whose id the command has checked, on whatever host it runs.
 */
abstract class StoreWork extends ReplaceWork {
  private static final String STATE = "ferrostripe.tier.state";

  private final String storeId;

  StoreWork(String storeId) {
    this.storeId = storeId;
  }

  /** The rewriter closes the store. */
  abstract Rewriter rewriter(Store store);

  @Override
  protected final Rewriter rewriter(Configuration conf) throws IOException {
    Store store = Store.openExisting(conf);
    String id = store.id();
    if (!id.equals(storeId)) {
      store.close();
      throw new IOException("on this host the store has the id " + id + ", not " + storeId);
    }
    return rewriter(store);
  }

  @Override
  public final void prepareJob(Configuration job, Credentials credentials) throws IOException {
    JobSecrets.moveTo(credentials, job);
    inherit(
        job,
        "ferrostripe.tier.s3.endpoint",
        "AWS_ENDPOINT_URL_S3",
        "AWS_ENDPOINT_URL",
        "AWS_ENDPOINT");
    inherit(job, "ferrostripe.tier.s3.region", "AWS_REGION", "AWS_DEFAULT_REGION");
    // A container's user often has no home folder.
    if (job.getRaw(STATE) == null || job.getRaw(STATE).startsWith("${user.home}")) {
      job.set(STATE, "${java.io.tmpdir}/ferrostripe-tier-${user.name}");
    }
  }

  /** A task does not have the client's environment. */
  private static void inherit(Configuration job, String setting, String... variables) {
    for (String variable : variables) {
      if (job.getTrimmed(setting, "").isEmpty() && System.getenv(variable) != null) {
        job.set(setting, System.getenv(variable));
      }
    }
  }
}
