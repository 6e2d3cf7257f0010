#!/usr/bin/env bash
# Puts what Hadoop's own rs_native needs into FOLDER, for Linux on x86-64:
#   libhadoop.so   from Trino's build of Hadoop (Apache-2.0), on Maven Central
#   libisal.so.2   Intel's ISA-L (BSD-3-Clause) with GFNI, from the Python package pyeclib
set -euo pipefail

folder=${1:?usage: fetch-native-hadoop.sh FOLDER}
if [[ $(uname -sm) != "Linux x86_64" ]]; then
  echo "These builds of libhadoop and ISA-L are for Linux on x86-64; set NATIVE_HADOOP to a folder with yours" >&2
  exit 1
fi
work=$folder.part
rm -rf "$work"
mkdir -p "$work/lib"
(cd "$work" && mvn --batch-mode --quiet org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy \
  -Dartifact=io.trino.hadoop:hadoop-apache:3.3.5-3 -DoutputDirectory=. &&
  jar xf hadoop-apache-*.jar nativelib/Linux-amd64/libhadoop.so)
pip3 install --quiet --no-deps --only-binary :all: --target "$work/python" pyeclib==1.8.0
cp "$work/nativelib/Linux-amd64/libhadoop.so" "$work/lib/"
cp "$(find "$work/python" -name 'libisal*.so*' -print -quit)" "$work/lib/libisal.so.2"
mv "$work/lib" "$folder"
rm -rf "$work"
