package io.ferrostripe.tier.store;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.security.Credentials;

/** Gives a job's tasks the secrets that its client has. */
public final class JobSecrets {
  private JobSecrets() {}

  /**
   * Every job needs this, as its client's configuration may have secrets that it has no use for.
   */
  public static void removeFrom(Configuration job) {
    // A key that was only unset would come back from its file when Hadoop reloads the resources.
    Secrets.NAMES.forEach(name -> job.set(name, ""));
  }

  /** Moves the secrets from a job's configuration, which many may read, to its credentials. */
  public static void moveTo(Credentials credentials, Configuration job) throws IOException {
    byte[] storeKey = StoreKey.find(job);
    Map<String, String> values = new HashMap<>();
    for (String name : Secrets.NAMES) {
      values.put(name, Secrets.get(job, name));
    }
    removeFrom(job);
    if (storeKey != null) {
      // A task has neither the client's key file nor its environment.
      credentials.addSecretKey(StoreKey.IN_CREDENTIALS, storeKey);
    }
    if (values.get(Secrets.ACCESS_KEY) == null) {
      // A task does not inherit the client's environment.
      values.put(Secrets.ACCESS_KEY, System.getenv("AWS_ACCESS_KEY_ID"));
      values.put(Secrets.SECRET, System.getenv("AWS_SECRET_ACCESS_KEY"));
      values.put(Secrets.SESSION, System.getenv("AWS_SESSION_TOKEN"));
    }
    // An empty one keeps a task from looking in a keystore that only this host has.
    values.forEach(
        (name, value) ->
            credentials.addSecretKey(
                new Text(name), (value == null ? "" : value).getBytes(StandardCharsets.UTF_8)));
  }
}
