package io.ferrostripe.bench.streams;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.parquet.ParquetReadOptions;
import org.apache.parquet.column.ColumnDescriptor;
import org.apache.parquet.column.page.DataPage;
import org.apache.parquet.column.page.PageReadStore;
import org.apache.parquet.column.page.PageReader;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.ParquetWriter;
import org.apache.parquet.hadoop.api.WriteSupport;
import org.apache.parquet.hadoop.util.HadoopStreams;
import org.apache.parquet.io.InputFile;
import org.apache.parquet.io.SeekableInputStream;
import org.apache.parquet.io.api.RecordConsumer;
import org.apache.parquet.schema.MessageType;
import org.apache.parquet.schema.PrimitiveType.PrimitiveTypeName;
import org.apache.parquet.schema.Type;
import org.apache.parquet.schema.Types;

/** A Parquet file of 480 MB: a million rows of 60 random 64-bit numbers, uncompressed. */
final class ParquetTable {
  static final String NAME = "table.parquet";

  private static final int ROWS = 1_000_000;
  private static final int COLUMNS = 60;
  private static final int[] SELECTED = {3, 17, 31, 52};

  private ParquetTable() {}

  private static MessageType schema(int... columns) {
    List<Type> fields = new ArrayList<>();
    for (int column : columns) {
      fields.add(Types.required(PrimitiveTypeName.INT64).named("c" + column));
    }
    return new MessageType("table", fields);
  }

  static void write(Path file, Configuration conf) throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    try (ParquetWriter<SplittableRandom> writer =
        new Builder(file).withConf(conf).withDictionaryEncoding(false).build()) {
      for (int row = 0; row < ROWS; row++) {
        writer.write(random);
      }
    }
  }

  /** Reads the footer and the pages of four columns, decodes no values, and returns their bytes. */
  static long readFourColumns(FileSystem fs, Path file) throws IOException {
    long length = fs.getFileStatus(file).getLen();
    // Parquet's own InputFile would take the JVM's cached client, whichever that is.
    InputFile input =
        new InputFile() {
          @Override
          public long getLength() {
            return length;
          }

          @Override
          public SeekableInputStream newStream() throws IOException {
            return HadoopStreams.wrap(fs.open(file));
          }
        };
    MessageType selected = schema(SELECTED);
    long values = 0;
    try (ParquetFileReader reader =
        ParquetFileReader.open(input, ParquetReadOptions.builder().build())) {
      reader.setRequestedSchema(selected);
      for (PageReadStore rows = reader.readNextRowGroup();
          rows != null;
          rows = reader.readNextRowGroup()) {
        for (ColumnDescriptor column : selected.getColumns()) {
          PageReader pages = rows.getPageReader(column);
          for (DataPage page = pages.readPage(); page != null; page = pages.readPage()) {
            values += page.getValueCount();
          }
        }
      }
    }
    if (values != (long) ROWS * SELECTED.length) {
      throw new IOException("Parquet read " + values + " values");
    }
    return values * Long.BYTES;
  }

  /** Writes a row of the generator's next numbers. */
  private static final class Rows extends WriteSupport<SplittableRandom> {
    private final MessageType schema = schema(IntStream.range(0, COLUMNS).toArray());
    private RecordConsumer consumer;

    @Override
    public WriteContext init(Configuration conf) {
      return new WriteContext(schema, Collections.emptyMap());
    }

    @Override
    public void prepareForWrite(RecordConsumer to) {
      consumer = to;
    }

    @Override
    public void write(SplittableRandom random) {
      consumer.startMessage();
      for (int column = 0; column < COLUMNS; column++) {
        consumer.startField(schema.getFieldName(column), column);
        consumer.addLong(random.nextLong());
        consumer.endField(schema.getFieldName(column), column);
      }
      consumer.endMessage();
    }
  }

  /** Parquet's way to make a writer. */
  private static final class Builder extends ParquetWriter.Builder<SplittableRandom, Builder> {
    Builder(Path file) {
      super(file);
    }

    @Override
    protected Builder self() {
      return this;
    }

    @Override
    protected WriteSupport<SplittableRandom> getWriteSupport(Configuration conf) {
      return new Rows();
    }
  }
}
