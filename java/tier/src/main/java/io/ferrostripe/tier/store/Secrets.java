package io.ferrostripe.tier.store;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.security.PrivilegedExceptionAction;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.security.alias.CredentialProvider;
import org.apache.hadoop.security.alias.CredentialProviderFactory;

/**
 * The settings that must not be shown. Each is looked for in the current user's credentials, where
 * a job carries it; then in Hadoop's credential providers; then in the configuration.
 */
public final class Secrets {
  static final String ACCESS_KEY = "ferrostripe.tier.s3.access.key";
  // Hadoop hides keys that end in "secret" from its logs and web pages.
  static final String SECRET = "ferrostripe.tier.s3.secret";
  static final String SESSION = "ferrostripe.tier.s3.session.secret";
  static final String KEY = "ferrostripe.tier.key.secret";

  public static final List<String> NAMES =
      Collections.unmodifiableList(Arrays.asList(ACCESS_KEY, SECRET, SESSION, KEY));

  /** How long the content of a keystore is kept, and so how soon a rotated secret is noticed. */
  private static final long KEPT_NANOS = TimeUnit.MINUTES.toNanos(1);

  /** By the provider path, and the user who could read it. */
  private static final Map<List<String>, Provided> PROVIDED = new ConcurrentHashMap<>();

  private Secrets() {}

  /** The value of one of {@link #NAMES}, or null. */
  static String get(Configuration conf, String name) throws IOException {
    byte[] fromJob =
        UserGroupInformation.getCurrentUser().getCredentials().getSecretKey(new Text(name));
    String value =
        fromJob != null ? new String(fromJob, StandardCharsets.UTF_8) : provided(conf).get(name);
    if (value == null && conf.getBoolean(CredentialProvider.CLEAR_TEXT_FALLBACK, true)) {
      value = conf.get(name);
    }
    return value == null || value.trim().isEmpty() ? null : value.trim();
  }

  /**
   * A service reads its keystore as itself, not as each user for whom it acts. Only a keystore that
   * is closed to the service is read as the user, and is then kept for that user alone.
   */
  private static Map<String, String> provided(Configuration conf) throws IOException {
    String path = conf.getTrimmed(CredentialProviderFactory.CREDENTIAL_PROVIDER_PATH, "");
    if (path.isEmpty()) {
      return Collections.emptyMap();
    }
    UserGroupInformation service = UserGroupInformation.getLoginUser();
    UserGroupInformation user = UserGroupInformation.getCurrentUser();
    PROVIDED.values().removeIf(known -> System.nanoTime() - known.loaded > KEPT_NANOS);
    for (UserGroupInformation reader : Arrays.asList(service, user)) {
      Provided known = PROVIDED.get(Arrays.asList(path, reader.getUserName()));
      if (known != null) {
        return known.values;
      }
    }
    try {
      return load(conf, path, service);
    } catch (IOException e) {
      if (user.equals(service)) {
        throw e;
      }
      return load(conf, path, user);
    }
  }

  private static Map<String, String> load(
      Configuration conf, String path, UserGroupInformation reader) throws IOException {
    Provided provided;
    try {
      provided = reader.doAs((PrivilegedExceptionAction<Provided>) () -> new Provided(conf));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while reading " + path);
    }
    PROVIDED.put(Arrays.asList(path, reader.getUserName()), provided);
    return provided.values;
  }

  /** What the providers held at one time. The first provider that has a name wins. */
  private static final class Provided {
    final Map<String, String> values = new HashMap<>();
    final long loaded = System.nanoTime();

    Provided(Configuration conf) throws IOException {
      for (CredentialProvider provider : CredentialProviderFactory.getProviders(conf)) {
        for (String name : NAMES) {
          CredentialProvider.CredentialEntry entry = provider.getCredentialEntry(name);
          if (entry != null) {
            values.putIfAbsent(name, new String(entry.getCredential()));
          }
        }
      }
    }
  }
}
