package io.ferrostripe.tools.replace;

import io.ferrostripe.tier.proxy.TieredFile;
import io.ferrostripe.tools.hdfs.Namespace;
import java.io.IOException;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.fs.XAttrSetFlag;
import org.apache.hadoop.fs.permission.AclEntry;
import org.apache.hadoop.fs.permission.AclUtil;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.BlockStoragePolicy;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;

/** All that a file has besides its bytes. */
final class Attributes {
  private final DFSClient client;
  private final String path;
  private final HdfsFileStatus status;
  private final Map<String, byte[]> xattrs;
  private final List<AclEntry> acl;

  /** Reads them, if the file at {@code path} is still the one that was {@code seen}. */
  Attributes(DFSClient client, String path, HdfsFileStatus seen) throws IOException {
    this.client = client;
    this.path = path;
    xattrs = client.getXAttrs(raw(path));
    TieredFile.removeOwnXattrs(xattrs.keySet());
    acl = seen.hasAcl() ? client.getAclStatus(path).getEntries() : Collections.emptyList();
    // Last, as this is the last look before a swap.
    status = client.getFileInfo(path);
    requireSameStatus(seen);
  }

  void requireSameStatus(HdfsFileStatus other) throws Skipped {
    if (status == null || !fields(status).equals(fields(other))) {
      throw Skipped.changed();
    }
  }

  boolean hasXattr(String name) {
    return xattrs.containsKey(name);
  }

  /** Only a path of this form reaches {@code raw.*} xattrs. */
  private static String raw(String path) {
    return path.startsWith("/.reserved/") ? path : "/.reserved/raw" + path;
  }

  /** Leaves out the time of access, which any reader may change. */
  private static List<Object> fields(HdfsFileStatus status) {
    return Arrays.asList(
        status.getFileId(),
        status.getLen(),
        status.getModificationTime(),
        status.getOwner(),
        status.getGroup(),
        status.getPermission().toShort(),
        status.hasAcl(),
        status.getReplication(),
        status.getStoragePolicy());
  }

  void requireUnchanged() throws IOException {
    Attributes now = new Attributes(client, path, status);
    boolean same = acl.equals(now.acl) && xattrs.keySet().equals(now.xattrs.keySet());
    for (String name : xattrs.keySet()) {
      same &= Arrays.equals(xattrs.get(name), now.xattrs.get(name));
    }
    if (!same) {
      throw Skipped.changed();
    }
  }

  /** The name of the storage policy in force, or null if there is none. */
  String storagePolicy() throws IOException {
    if (status.getStoragePolicy() != 0) {
      for (BlockStoragePolicy policy : client.getStoragePolicies()) {
        if (policy.getId() == status.getStoragePolicy()) {
          return policy.getName();
        }
      }
    }
    return null;
  }

  /** Gives them to a new file. What needs the right to write goes before the permissions. */
  void applyTo(String target) throws IOException {
    for (Map.Entry<String, byte[]> xattr : xattrs.entrySet()) {
      String name = xattr.getKey();
      // The NameNode returns an empty value for none, and its one security xattr may have none.
      byte[] value = name.startsWith("security.") ? null : xattr.getValue();
      String door = name.startsWith("raw.") ? raw(target) : target;
      client.setXAttr(door, name, value, EnumSet.of(XAttrSetFlag.CREATE));
    }
    String policy = storagePolicy();
    if (policy != null) {
      // A status does not say whether a policy is the file's own or its folder's.
      HdfsFileStatus folder = client.getFileInfo(Namespace.parent(path));
      if (folder != null && folder.getStoragePolicy() == status.getStoragePolicy()) {
        client.unsetStoragePolicy(target);
      } else {
        client.setStoragePolicy(target, policy);
      }
    }
    client.setTimes(target, status.getModificationTime(), status.getAccessTime());
    FsPermission permission = new FsPermission(status.getPermission().toShort());
    HdfsFileStatus fresh = client.getFileInfo(target);
    if (fresh == null) {
      throw Skipped.changed();
    }
    if (status.hasAcl()) {
      client.setAcl(target, AclUtil.getAclFromPermAndEntries(permission, acl));
    } else if (fresh.hasAcl()) {
      client.removeAcl(target);
    }
    client.setPermission(target, permission);
    // Only the superuser may name a group that they are not in, even if the file has it already.
    if (!fresh.getOwner().equals(status.getOwner())
        || !fresh.getGroup().equals(status.getGroup())) {
      client.setOwner(target, status.getOwner(), status.getGroup());
    }
  }
}
