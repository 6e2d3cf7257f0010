package io.ferrostripe.loader;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A copy in a new folder of mode 0700, below folders in which no other user can rename it. */
final class PrivateFolder extends TemporaryCopy {
  private final Path folder;
  private final String file;

  PrivateFolder(Path parent, String file) throws IOException {
    folder = Files.createTempDirectory(parent, "ferrostripe-");
    this.file = file;
  }

  @Override
  Path path() {
    return folder.resolve(file);
  }

  /** Never fails: NFS keeps a mapped file under another name, and the library works anyway. */
  @Override
  public void close() {
    File[] files = folder.toFile().listFiles();
    for (File each : files == null ? new File[0] : files) {
      each.delete();
    }
    folder.toFile().delete();
  }
}
