<?xml version="1.0" encoding="UTF-8"?>
<configuration xmlns:xi="http://www.w3.org/2001/XInclude">
  <!-- The shipped files of hadoop-conf/. With CODER=stock they are not on the class path. -->
  <xi:include href="conf/core-site.xml">
    <xi:fallback/>
  </xi:include>
  <xi:include href="conf/client-site.xml">
    <xi:fallback/>
  </xi:include>
  <property>
    <name>fs.defaultFS</name>
    <value>hdfs://namenode:8020</value>
  </property>
  <property>
    <name>hadoop.tmp.dir</name>
    <value>/data</value>
  </property>
</configuration>
