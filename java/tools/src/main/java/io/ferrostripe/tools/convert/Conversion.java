package io.ferrostripe.tools.convert;

import io.ferrostripe.tools.replace.Digest;
import io.ferrostripe.tools.replace.Draft;
import io.ferrostripe.tools.replace.ReplaceWork;
import io.ferrostripe.tools.replace.Rewriter;
import io.ferrostripe.tools.replace.VerifiedCopy;
import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileChecksum;
import org.apache.hadoop.fs.Options.ChecksumOpt;
import org.apache.hadoop.hdfs.DFSClient;

/** Copies a file under another policy. */
public final class Conversion extends ReplaceWork implements Rewriter {
  static final String DISK_BEFORE = "disk_bytes_before";
  static final String DISK_AFTER = "disk_bytes_after";

  private static final int USUAL_CHUNK = 512;

  private final Target target;

  Conversion(Target target) {
    this.target = target;
  }

  /** A conversion to the enabled policy of this name. */
  public static Conversion to(DFSClient client, String policy) throws IOException {
    return new Conversion(Target.named(client, policy));
  }

  @Override
  protected Rewriter rewriter(Configuration conf) {
    return this;
  }

  @Override
  public long write(Draft draft) throws IOException {
    try (Digest source = draft.open()) {
      long inode =
          new VerifiedCopy(draft, target.layout(draft.file), checksumOptions(draft.checksum()))
              .write(source, target.units);
      draft.count(DISK_BEFORE, Plan.footprint(draft.file).diskBytes);
      draft.count(DISK_AFTER, target.footprint(draft.file).diskBytes);
      return inode;
    }
  }

  /** The {@code COMPOSITE_CRC} stays if the type does, whatever the size of a chunk. */
  private ChecksumOpt checksumOptions(FileChecksum source) {
    if (source == null) {
      return null;
    }
    ChecksumOpt options = source.getChecksumOpt();
    boolean fitsCell =
        target.isReplicated() || target.cellSize % options.getBytesPerChecksum() == 0;
    return fitsCell ? options : new ChecksumOpt(options.getChecksumType(), USUAL_CHUNK);
  }
}
