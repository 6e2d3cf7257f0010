package io.ferrostripe.tier.store;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Arrays;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.security.UserGroupInformation;

/** Finds the key of an encrypted store. Only those who write, list or collect need it. */
final class StoreKey {
  /** Its name in a job's credentials, where it is bytes, as a key file need not be text. */
  static final Text IN_CREDENTIALS = new Text("ferrostripe.tier.key.bytes");

  private static final String FILE = "ferrostripe.tier.key.file";
  private static final int MAX_FILE = 64 << 10;

  private StoreKey() {}

  /** The key from the job, a credential provider, the key file or the environment; or null. */
  static byte[] find(Configuration conf) throws IOException {
    byte[] fromJob =
        UserGroupInformation.getCurrentUser().getCredentials().getSecretKey(IN_CREDENTIALS);
    if (fromJob != null) {
      return fromJob;
    }
    String text = Secrets.get(conf, Secrets.KEY);
    if (text == null) {
      String file = conf.getTrimmed(FILE, "");
      file = file.isEmpty() ? System.getenv().getOrDefault("FERROSTRIPE_TIER_KEY_FILE", "") : file;
      if (!file.isEmpty()) {
        return read(file);
      }
      text = System.getenv().getOrDefault("FERROSTRIPE_TIER_KEY", "");
    }
    return text.isEmpty() ? null : text.getBytes(StandardCharsets.UTF_8);
  }

  private static byte[] read(String file) throws IOException {
    byte[] bytes = new byte[MAX_FILE + 1];
    int length = 0;
    try (InputStream in = Files.newInputStream(Paths.get(file))) {
      for (int count = 0; count >= 0; ) {
        length += count;
        count = in.read(bytes, length, bytes.length - length);
        if (length + count > MAX_FILE) {
          throw new IOException("it has more than 64 KiB");
        }
      }
    } catch (IOException e) {
      throw new StoreUnavailableException("cannot read the store's key file " + file + ": " + e);
    }
    return Arrays.copyOf(bytes, length);
  }
}
