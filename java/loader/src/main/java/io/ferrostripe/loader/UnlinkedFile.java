package io.ferrostripe.loader;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.EnumSet;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * A copy for a folder in which others may rename files, such as a Kubernetes emptyDir. The file is
 * deleted as soon as it is made, and then reached only through {@code /proc/self/fd}.
 *
 * <p>{@code System.load} resolves links by their text, which for a deleted file is {@code NAME
 * (deleted)}, and uses the descriptor only if no such file exists. Anyone could make that file, so
 * NAME is as long as a name can be.
 */
final class UnlinkedFile extends TemporaryCopy {
  private static final int LONGEST_NAME = 255;

  /** The JVM and the C library know a library by its path, so its number must not be used again. */
  private static final List<Closeable> LOADED = new CopyOnWriteArrayList<>();

  /** Only keeps the file open: an interrupt during a write would close it. */
  private final Closeable channel;

  private final Path descriptor;

  UnlinkedFile(Path folder) throws IOException {
    StringBuilder name = new StringBuilder("ferrostripe-" + UUID.randomUUID());
    while (name.length() < LONGEST_NAME) {
      name.append('-');
    }
    Path file = folder.resolve(name.toString());
    Closeable opened = null;
    try {
      opened =
          Files.newByteChannel(
              file,
              EnumSet.of(StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE),
              PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
      Files.delete(file);
      descriptor = descriptorOf(folder.resolve(name + " (deleted)"));
    } catch (IOException e) {
      if (opened != null) {
        opened.close();
      }
      throw new IOException(
          String.format(
              "%s is writable by others and not sticky, so they could swap the library, and it"
                  + " cannot hold an unlinked file: %s",
              folder, e.toString().replace(name, "ferrostripe-*")),
          e);
    }
    channel = opened;
  }

  /** Finds none if someone renamed the file before it was deleted. */
  private static Path descriptorOf(Path deleted) throws IOException {
    // A name that is too long is neither present nor absent: looking it up is an error.
    if (Files.exists(deleted) || Files.notExists(deleted)) {
      throw new IOException("its file system takes names of over " + LONGEST_NAME + " bytes");
    }
    File[] descriptors = new File("/proc/self/fd").listFiles();
    for (File each : descriptors == null ? new File[0] : descriptors) {
      if (pointsTo(each.toPath(), deleted)) {
        return each.toPath();
      }
    }
    throw new IOException("/proc/self/fd does not show it");
  }

  private static boolean pointsTo(Path descriptor, Path target) {
    try {
      return Files.readSymbolicLink(descriptor).equals(target);
    } catch (IOException closedMeanwhile) {
      return false;
    }
  }

  @Override
  Path path() {
    return descriptor;
  }

  @Override
  void loaded() {
    LOADED.add(channel);
  }

  @Override
  public void close() throws IOException {
    if (!LOADED.contains(channel)) {
      channel.close();
    }
  }
}
