package io.ferrostripe.suites;

import java.io.Closeable;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.commons.lang3.reflect.FieldUtils;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.ClientProtocol;
import org.apache.hadoop.hdfs.protocol.DatanodeID;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo.DatanodeInfoBuilder;
import org.apache.hadoop.hdfs.protocol.DatanodeInfoWithStorage;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;

/** A client for one file, chosen units of which reach their DataNodes through a faulty relay. */
final class SabotagedClient implements Closeable {
  final DistributedFileSystem fs;

  private final ClientProtocol nameNode;
  private final Map<String, Sabotage> planned = new HashMap<>();
  private final List<PacketRelay> relays = new ArrayList<>();
  private final Map<String, DatanodeID> trueNodes = new HashMap<>();
  private int groups;

  SabotagedClient(Configuration conf) throws IOException, IllegalAccessException {
    fs = (DistributedFileSystem) FileSystem.newInstance(conf);
    nameNode = fs.getClient().getNamenode();
    Object redirecting =
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {ClientProtocol.class},
            (proxy, method, arguments) -> {
              try {
                restoreAddresses(arguments);
                Object result = method.invoke(nameNode, arguments);
                if ("addBlock".equals(method.getName())) {
                  redirect((LocatedBlock) result);
                }
                return result;
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            });
    FieldUtils.writeField(fs.getClient(), "namenode", redirecting, true);
  }

  /** {@code moment} is one of {@link PacketRelay}'s. */
  void plan(int group, int unit, PacketRelay.Fault fault, long moment) {
    planned.put(group + "/" + unit, node -> new PacketRelay(node, fault, moment));
  }

  long faultsStruck() {
    return relays.stream().filter(PacketRelay::hasStruck).count();
  }

  private void redirect(LocatedBlock group) throws IOException {
    DatanodeInfoWithStorage[] nodes = group.getLocations();
    for (int unit = 0; unit < nodes.length; unit++) {
      Sabotage sabotage = planned.get(groups + "/" + unit);
      if (sabotage != null) {
        DatanodeInfoWithStorage node = nodes[unit];
        PacketRelay relay =
            sabotage.before(new InetSocketAddress(node.getIpAddr(), node.getXferPort()));
        relays.add(relay);
        trueNodes.put(node.getDatanodeUuid(), node);
        nodes[unit] =
            new DatanodeInfoWithStorage(
                new DatanodeInfoBuilder().setFrom(node).setXferPort(relay.port()).build(),
                node.getStorageID(),
                node.getStorageType());
      }
    }
    groups++;
  }

  /** The NameNode knows a DataNode only under its own address. */
  private void restoreAddresses(Object[] arguments) {
    for (int index = 0; arguments != null && index < arguments.length; index++) {
      if (arguments[index] instanceof DatanodeID[]) {
        Arrays.asList((DatanodeID[]) arguments[index])
            .replaceAll(node -> trueNodes.getOrDefault(node.getDatanodeUuid(), node));
      }
    }
  }

  private interface Sabotage {
    PacketRelay before(InetSocketAddress dataNode) throws IOException;
  }

  @Override
  public void close() throws IOException {
    for (PacketRelay relay : relays) {
      relay.close();
    }
    try {
      FieldUtils.writeField(fs.getClient(), "namenode", nameNode, true);
    } catch (IllegalAccessException e) {
      throw new IOException(e);
    }
    fs.close();
  }
}
