package io.ferrostripe.tier.store;

import io.ferrostripe.loader.Settings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.apache.hadoop.conf.Configuration;

/** What a Hadoop configuration says about the store. The native library reads the fields. */
final class StoreSettings {
  private static final String STORE = "ferrostripe.tier.store";
  private static final String STATE = "ferrostripe.tier.state";
  private static final String CACHE_SIZE = "ferrostripe.tier.cache.size";
  private static final String TIMEOUT = "ferrostripe.tier.timeout";
  private static final String RETRIES = "ferrostripe.tier.retries";
  private static final String ENDPOINT = "ferrostripe.tier.s3.endpoint";
  private static final String REGION = "ferrostripe.tier.s3.region";
  private static final String PROFILE = "ferrostripe.tier.s3.profile";
  private static final String STORAGE_CLASS = "ferrostripe.tier.s3.storage.class";

  private final String url;
  private final String state;
  private final String endpoint;
  private final String region;
  private final String profile;
  private final String storageClass;
  private final String accessKey;
  private final String secret;
  private final String session;
  private final long cacheSize;
  private final long timeout;
  private final int retries;
  private final String logFilter = Settings.get("ferrostripe.log");

  /** The store's key, or null. */
  private final byte[] key;

  StoreSettings(Configuration conf, byte[] key) throws IOException {
    this.key = key;
    url = text(conf.get(STORE));
    if (url == null) {
      throw new StoreUnavailableException(
          STORE + " is not set; give the cloud tier's URL, such as s3://BUCKET/PREFIX");
    }
    state = stateFolder(text(conf.get(STATE)), System.getenv("HOME"));
    endpoint = text(conf.get(ENDPOINT));
    region = text(conf.get(REGION));
    profile = text(conf.get(PROFILE));
    storageClass = text(conf.get(STORAGE_CLASS));
    accessKey = Secrets.get(conf, Secrets.ACCESS_KEY);
    secret = Secrets.get(conf, Secrets.SECRET);
    session = Secrets.get(conf, Secrets.SESSION);
    if ((accessKey == null) != (secret == null)) {
      throw new StoreUnavailableException(
          "set both " + Secrets.ACCESS_KEY + " and " + Secrets.SECRET + ", or neither");
    }
    cacheSize =
        number(
            conf,
            CACHE_SIZE,
            0,
            "a size such as 20g",
            () -> conf.getLongBytes(CACHE_SIZE, 1 << 30));
    timeout =
        number(
            conf,
            TIMEOUT,
            1,
            "a time such as 30s",
            () -> conf.getTimeDuration(TIMEOUT, 30, TimeUnit.SECONDS, TimeUnit.MILLISECONDS));
    retries =
        (int) number(conf, RETRIES, 0, "a count", () -> conf.getInt(RETRIES, Integer.MAX_VALUE));
  }

  /** Equal for settings that can share a connection. It holds secrets: never print it. */
  List<Object> identity() {
    return Arrays.asList(
        key == null ? null : ByteBuffer.wrap(key),
        url,
        state,
        endpoint,
        region,
        profile,
        storageClass,
        accessKey,
        secret,
        session,
        cacheSize,
        timeout,
        retries);
  }

  private static String text(String value) {
    return value == null || value.trim().isEmpty() ? null : value.trim();
  }

  /** For a user with no passwd entry, as in many containers, Java takes the home folder for "?". */
  static String stateFolder(String configured, String homeVariable) {
    String folder =
        configured != null
            ? configured
            : System.getProperty("user.home") + "/.cache/ferrostripe/tier";
    if (!folder.startsWith("?/")) {
      return folder;
    }
    return (text(homeVariable) != null ? homeVariable : ".") + folder.substring(1);
  }

  private static long number(
      Configuration conf, String key, long least, String form, LongSupplier parser)
      throws IOException {
    long value;
    try {
      value = parser.getAsLong();
    } catch (IllegalArgumentException | IndexOutOfBoundsException e) {
      value = -1;
    }
    if (value < least) {
      throw new StoreUnavailableException(
          key + " must be " + form + ", not '" + conf.get(key) + "'");
    }
    return value;
  }
}
