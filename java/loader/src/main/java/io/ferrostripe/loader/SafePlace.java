package io.ferrostripe.loader;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** Chooses the kind of temporary copy that is safe in a folder. */
final class SafePlace {
  private static final int STICKY = 01000;
  private static final int OTHERS_WRITE = 0022;
  private static final int OTHERS_ENTER = 0011;

  private SafePlace() {}

  /** A place in {@code folder}, or in the folder above it from which others could rename it. */
  static TemporaryCopy in(Path folder, String file) throws IOException {
    Path real = folder.toRealPath();
    Path shared = firstSharedFolder(real);
    return shared == null ? new PrivateFolder(real, file) : new UnlinkedFile(shared);
  }

  /**
   * The first folder on the way to {@code target} in which others may rename our files, or null.
   * Below such a folder mode 0700 protects nothing: they can put their folder in the place of ours.
   */
  private static Path firstSharedFolder(Path target) throws IOException {
    Path folder = target.getRoot();
    if (!folder.getFileSystem().supportedFileAttributeViews().contains("unix")) {
      return null;
    }
    // A pod's user often has no name and no home.
    Path process = Paths.get("/proc/self");
    Path ours = Files.exists(process) ? process : Paths.get(System.getProperty("user.home"));
    // In a user namespace, root's files show another number.
    List<Object> trusted =
        Arrays.asList(
            0, Files.getAttribute(folder, "unix:uid"), Files.getAttribute(ours, "unix:uid"));
    for (Path name : target) {
      folder = folder.resolve(name);
      Map<String, Object> status = Files.readAttributes(folder, "unix:uid,mode");
      int mode = (Integer) status.get("mode");
      if (!trusted.contains(status.get("uid"))) {
        throw new IOException(folder + " belongs to another user, who could swap the library");
      }
      if ((mode & OTHERS_WRITE) != 0 && (mode & STICKY) == 0) {
        return folder;
      }
      if ((mode & OTHERS_ENTER) == 0) {
        break;
      }
    }
    return null;
  }
}
