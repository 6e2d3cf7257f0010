package io.ferrostripe.tier;

import io.ferrostripe.tier.proxy.TieredFile;
import java.io.IOException;

/**
 * Somebody asked for the blocks of a tiered file. This reaches a stream that was open before the
 * migration, which would otherwise take the notice's block for its own.
 */
final class TieredFileException extends IOException {
  private static final long serialVersionUID = 1L;

  final transient TieredFile file;

  TieredFileException(String path, TieredFile file) {
    super(path + " has moved to the cloud tier and has no blocks in HDFS; open it again");
    this.file = file;
  }
}
