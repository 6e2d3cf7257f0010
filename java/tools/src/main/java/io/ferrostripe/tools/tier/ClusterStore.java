package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.ObjectFinder;
import io.ferrostripe.tier.proxy.Pointer;
import io.ferrostripe.tier.proxy.Proxy;
import io.ferrostripe.tier.store.Store;
import io.ferrostripe.tier.store.StoreUnavailableException;
import io.ferrostripe.tools.cli.Report;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.Namespace;
import io.ferrostripe.tools.replace.Staging;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.fs.XAttrSetFlag;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;
import org.apache.hadoop.security.AccessControlException;

/**
 * Knows which store is this cluster's, so that a mistyped URL or an unmounted disk is refused.
 *
 * <p>The record is an xattr of the root folder. A user who may not write that keeps one on their
 * staging folder. With neither, the cluster's proxies are the witnesses.
 */
final class ClusterStore {
  static final String XATTR = "user.ferrostripe.store";

  private static final Pattern RECORD =
      Pattern.compile("format=1 id=([0-9a-f]{1,64}) url=(.*)", Pattern.DOTALL);
  private static final String HOW_TO_CHANGE =
      "; correct "
          + ObjectFinder.STORE
          + ", or change stores deliberately with `tier store --adopt`";

  /** The store's id and where it was, as recorded; null if nothing is. */
  String id;

  String url;

  /** Whether this command has made a new store. */
  boolean created;

  private final Namespace namespace;
  private final Staging staging;
  private final Report report;

  ClusterStore(Namespace namespace, Staging staging, Report report) {
    this.namespace = namespace;
    this.staging = staging;
    this.report = report;
  }

  /** Reads {@link #id} and {@link #url}, and says whether there is a record. */
  boolean load() throws IOException {
    return load("/") || load(staging.root());
  }

  private boolean load(String folder) throws IOException {
    byte[] value;
    try {
      value = namespace.client.getXAttrs(folder).get(XATTR);
    } catch (FileNotFoundException | AccessControlException e) {
      return false;
    }
    if (value == null) {
      return false;
    }
    Matcher fields = RECORD.matcher(new String(value, StandardCharsets.UTF_8));
    if (!fields.matches()) {
      throw new IOException(
          "the xattr "
              + XATTR
              + " of "
              + folder
              + " is damaged, or was written by a newer Ferrostripe");
    }
    id = fields.group(1);
    url = fields.group(2);
    return true;
  }

  /**
   * Opens the configured store if it is the cluster's. {@code roots} are searched for a witness.
   */
  Store open(List<String> roots) throws IOException {
    return load() ? openRecorded() : openWitnessed(findWitness(roots));
  }

  /** As {@link #open}, but the cluster's first migration makes a store, and records it. */
  Store openForMigration(List<String> roots) throws IOException {
    if (load()) {
      return openRecorded();
    }
    List<String> everywhere = new ArrayList<>(roots);
    everywhere.add("/");
    Witness witness = findWitness(everywhere);
    Store store = witness == null ? Store.openOrCreate(namespace.conf) : openWitnessed(witness);
    return record(store, EnumSet.of(XAttrSetFlag.CREATE));
  }

  /** Refuses another store in a dry run, which may also be made with no store configured. */
  void checkIfConfigured() throws IOException {
    if (!configuredUrl().isEmpty() && load()) {
      openRecorded().close();
    }
  }

  /** Makes the configured store the cluster's, whichever was before, and creates it if need be. */
  Store adopt() throws IOException {
    if (!namespace.isSuperuser()) {
      throw new IOException("only the superuser may change the cluster's store");
    }
    return record(
        Store.openOrCreate(namespace.conf), EnumSet.of(XAttrSetFlag.CREATE, XAttrSetFlag.REPLACE));
  }

  String configuredUrl() {
    return namespace.conf.getTrimmed(ObjectFinder.STORE, "");
  }

  private Store openRecorded() throws IOException {
    String known = "this cluster's store has the id " + id + " and was at " + url;
    Store store;
    try {
      store = Store.openExisting(namespace.conf);
    } catch (StoreUnavailableException e) {
      throw new StoreUnavailableException(Terminal.cause(e) + "; " + known);
    }
    String found = store.id();
    if (!found.equals(id)) {
      store.close();
      throw new IOException(
          configuredUrl()
              + " is another store, with the id "
              + found
              + "; "
              + known
              + HOW_TO_CHANGE);
    }
    return store;
  }

  private Store openWitnessed(Witness witness) throws IOException {
    if (witness == null) {
      return Store.openExisting(namespace.conf);
    }
    Store store = null;
    try {
      store = Store.openExisting(namespace.conf);
      ObjectFinder.open(store, witness.storeNamespace, witness.pointer).close();
      return store;
    } catch (IOException e) {
      if (store != null) {
        store.close();
      }
      throw new IOException(
          String.format(
              "this cluster has tiered files already, such as %s, which %s does not give: %s%s",
              witness.path, configuredUrl(), Terminal.cause(e), HOW_TO_CHANGE),
          e);
    }
  }

  private Store record(Store store, EnumSet<XAttrSetFlag> flags) throws IOException {
    try {
      created = store.wasCreated();
      id = store.id();
      url = configuredUrl();
      report.announce(
          (created ? "Created a new store at " : "Using the store at ")
              + url
              + ", with the id "
              + id
              + ".");
      byte[] value = ("format=1 id=" + id + " url=" + url).getBytes(StandardCharsets.UTF_8);
      try {
        namespace.client.setXAttr("/", XATTR, value, flags);
        report.announce("It is now this cluster's store, and the commands refuse any other.");
      } catch (AccessControlException e) {
        recordForUser(value);
      }
      return store;
    } catch (IOException e) {
      // Another first migration may have been quicker.
      boolean same = !flags.contains(XAttrSetFlag.REPLACE) && load() && id.equals(store.id());
      if (same) {
        return store;
      }
      store.close();
      throw e;
    }
  }

  private void recordForUser(byte[] value) throws IOException {
    try {
      staging.prepare();
    } catch (IOException e) {
      // Every file will fail for this reason, and say so. None can reach the wrong store.
      return;
    }
    namespace.client.setXAttr(staging.root(), XATTR, value, EnumSet.of(XAttrSetFlag.CREATE));
    report.announce(
        "It is now your store. The superuser's `tier store --adopt` makes it the cluster's.");
  }

  /** Some proxy that this user can read, or null. */
  private Witness findWitness(List<String> roots) throws IOException {
    long[] seen = {0};
    try {
      for (String root : roots) {
        namespace.walk(
            root,
            (path, status) -> {
              seen[0]++;
              report.progress(() -> "looking for tiered files: " + seen[0] + " scanned");
              if (Proxy.is(status)) {
                stopAt(path);
              }
            },
            (path, failure) -> {
              if (!(failure instanceof AccessControlException)) {
                throw failure;
              }
            });
      }
    } catch (Witness found) {
      return found;
    }
    return null;
  }

  private void stopAt(String path) throws IOException {
    HdfsLocatedFileStatus proxy;
    byte[] xattr;
    try {
      proxy = namespace.client.getLocatedFileInfo(path, /* needBlockToken= */ false);
      xattr = namespace.client.getXAttrs(path).get(Pointer.XATTR);
    } catch (FileNotFoundException | AccessControlException e) {
      return;
    }
    Pointer pointer;
    try {
      pointer = Proxy.is(proxy) ? Proxy.pointer(proxy, xattr) : null;
    } catch (IOException damaged) {
      return;
    }
    if (pointer != null) {
      throw new Witness(path, Proxy.namespace(proxy.getLocatedBlocks()), pointer);
    }
  }

  /** A proxy, whose object the cluster's store must have. Finding one ends the walk. */
  private static final class Witness extends IOException {
    private static final long serialVersionUID = 1L;

    final String path;
    final String storeNamespace;
    final transient Pointer pointer;

    Witness(String path, String storeNamespace, Pointer pointer) {
      this.path = path;
      this.storeNamespace = storeNamespace;
      this.pointer = pointer;
    }
  }
}
