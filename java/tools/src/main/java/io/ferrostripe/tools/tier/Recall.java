package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.Checksums;
import io.ferrostripe.tier.proxy.TieredFile;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tools.replace.Digest;
import io.ferrostripe.tools.replace.Draft;
import io.ferrostripe.tools.replace.Rewriter;
import io.ferrostripe.tools.replace.VerifiedCopy;
import java.io.IOException;

/**
 * Brings a file back to HDFS. It leaves the object to a sweep, as a snapshot may have the proxy.
 */
public final class Recall implements Rewriter {
  private final Store store;

  /** Closing this closes the store. */
  public Recall(Store store) {
    this.store = store;
  }

  @Override
  public long write(Draft draft) throws IOException {
    TieredFile file = ObjectStream.tieredFile(draft.namespace, draft.path, draft.file);
    Checksums checksums = file.pointer.checksums;
    try (Digest bytes = new Digest(ObjectStream.open(draft, store, file), draft.pace)) {
      // One replica will do: the file may ask for more than the cluster has DataNodes.
      return new VerifiedCopy(draft, file.layout, checksums == null ? null : checksums.options())
          .write(bytes, 1);
    }
  }

  @Override
  public void close() {
    store.close();
  }

  /** A recall, as a command or a job runs it. */
  static final class Work extends StoreWork {
    Work(String storeId) {
      super(storeId);
    }

    @Override
    Rewriter rewriter(Store store) {
      return new Recall(store);
    }
  }
}
