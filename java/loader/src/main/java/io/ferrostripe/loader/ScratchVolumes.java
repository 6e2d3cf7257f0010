package io.ferrostripe.loader;

import java.io.BufferedReader;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Finds where a container with a read-only root may write: its emptyDir and tmpfs mounts. */
final class ScratchVolumes {
  // Fields of a line of /proc/self/mountinfo. The file system's type follows a lone dash.
  private static final int SOURCE_FOLDER = 3;
  private static final int MOUNT_POINT = 4;
  private static final int OPTIONS = 5;

  private ScratchVolumes() {}

  /** Those that everyone may write to and run code from. None if there is no {@code /proc}. */
  static List<String> list() {
    List<String> found = new ArrayList<>();
    try (BufferedReader mounts =
        new BufferedReader(
            new InputStreamReader(
                new FileInputStream("/proc/self/mountinfo"), StandardCharsets.UTF_8))) {
      for (String line = mounts.readLine(); line != null; line = mounts.readLine()) {
        String[] fields = line.split(" ");
        // Other mounts are not even looked at, because a network file system could hang.
        boolean scratch =
            fields[SOURCE_FOLDER].contains("/kubernetes.io~empty-dir/")
                || line.contains(" - tmpfs ");
        List<String> options = Arrays.asList(fields[OPTIONS].split(","));
        String folder = fields[MOUNT_POINT].replace("\\040", " ");
        if (scratch && options.contains("rw") && !options.contains("noexec") && isOpen(folder)) {
          found.add(folder);
        }
      }
      return found;
    } catch (IOException notLinux) {
      return found;
    }
  }

  private static boolean isOpen(String folder) {
    try {
      File file = new File(folder);
      return file.isDirectory()
          && Files.getPosixFilePermissions(file.toPath())
              .contains(PosixFilePermission.OTHERS_WRITE);
    } catch (IOException | InvalidPathException unreachable) {
      return false;
    }
  }
}
