<?xml version="1.0" encoding="UTF-8"?>
<!--
  Paste these properties into core-site.xml on clients that have the coder's jar, to give them
  Ferrostripe's streams. A process without that jar fails on every hdfs:// path if it sees them.
  A client of the cloud tier uses tier-site.xml instead, which gives the same streams.
-->
<configuration>
  <property>
    <name>fs.hdfs.impl</name>
    <value>io.ferrostripe.FerrostripeFileSystem</value>
  </property>
  <property>
    <name>fs.AbstractFileSystem.hdfs.impl</name>
    <value>io.ferrostripe.FerrostripeFs</value>
  </property>
</configuration>
