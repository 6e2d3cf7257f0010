package io.ferrostripe.coder;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import io.ferrostripe.RsRustCoderFactory;
import io.ferrostripe.XorRustCoderFactory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Arrays;
import java.util.Random;
import java.util.function.Consumer;
import org.apache.hadoop.HadoopIllegalArgumentException;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;
import org.apache.hadoop.io.erasurecode.rawcoder.RawErasureCoderFactory;
import org.junit.Test;

/** A bad call throws what Hadoop's coders throw, and neither writes a byte nor moves a position. */
public class BadCallsTest {
  private static final ErasureCoderOptions RS_6_3 = new ErasureCoderOptions(6, 3);
  private static final RawErasureCoderFactory OURS = new RsRustCoderFactory();
  private static final int LENGTH = 100;

  /** A good call, for a test to spoil. */
  private static final class Call {
    private final boolean encode;
    private final boolean direct;
    private ByteBuffer[] inputs;
    private ByteBuffer[] outputs;
    private int[] erased = {6, 7, 8};

    Call(boolean encode, boolean direct) {
      this.encode = encode;
      this.direct = direct;
      inputs = new ByteBuffer[encode ? 6 : 9];
      outputs = new ByteBuffer[3];
      Arrays.setAll(inputs, unit -> unit < 6 ? buffer(direct, LENGTH) : null);
      Arrays.setAll(outputs, unit -> buffer(direct, LENGTH));
    }

    void run(RawErasureCoderFactory factory, boolean asArrays) throws IOException {
      if (encode && asArrays) {
        factory.createEncoder(RS_6_3).encode(arrays(inputs), arrays(outputs));
      } else if (encode) {
        factory.createEncoder(RS_6_3).encode(inputs, outputs);
      } else if (asArrays) {
        factory.createDecoder(RS_6_3).decode(arrays(inputs), erased, arrays(outputs));
      } else {
        factory.createDecoder(RS_6_3).decode(inputs, erased, outputs);
      }
    }

    RuntimeException refusal(boolean asArrays) {
      String before = state();
      RuntimeException thrown = assertThrows(RuntimeException.class, () -> run(OURS, asArrays));
      assertEquals(before, state());
      return thrown;
    }

    /** A buffer's text has its position, and its hash covers its bytes. */
    private String state() {
      return Arrays.toString(inputs)
          + Arrays.toString(outputs)
          + Arrays.hashCode(inputs)
          + Arrays.hashCode(outputs);
    }

    private static byte[][] arrays(ByteBuffer[] buffers) {
      return Arrays.stream(buffers)
          .map(cell -> cell == null ? null : cell.array())
          .toArray(byte[][]::new);
    }
  }

  private static ByteBuffer buffer(boolean direct, int length) {
    byte[] bytes = new byte[length];
    new Random(length).nextBytes(bytes);
    ByteBuffer buffer = direct ? ByteBuffer.allocateDirect(length) : ByteBuffer.allocate(length);
    buffer.put(bytes).flip();
    return buffer;
  }

  private static void assertAsHadoop(Call call, boolean asArrays) {
    RuntimeException ours = call.refusal(asArrays);
    RuntimeException theirs =
        assertThrows(RuntimeException.class, () -> call.run(Stripe.stock("rs"), asArrays));
    assertEquals(theirs.getClass(), ours.getClass());
    if (!(theirs instanceof NullPointerException)) {
      assertEquals(theirs.getMessage(), ours.getMessage());
    }
  }

  private static void eachCall(Consumer<Call> test) {
    for (int variant = 0; variant < 4; variant++) {
      test.accept(new Call(variant < 2, variant % 2 == 0));
    }
  }

  private static void assertAsHadoop(Consumer<Call> spoil) {
    eachCall(
        spoil.andThen(
            call -> {
              assertAsHadoop(call, false);
              if (!call.direct) {
                assertAsHadoop(call, true);
              }
            }));
  }

  @Test
  public void wrongCounts() {
    assertAsHadoop(call -> call.inputs = Arrays.copyOf(call.inputs, 5));
    assertAsHadoop(call -> call.inputs = new ByteBuffer[0]);
    assertAsHadoop(call -> call.outputs = Arrays.copyOf(call.outputs, 2));
    assertAsHadoop(
        call -> {
          call.outputs = Arrays.copyOf(call.outputs, 4);
          call.erased = new int[] {5, 6, 7, 8};
        });
  }

  @Test
  public void nulls() {
    assertAsHadoop(call -> call.outputs[2] = null);
    assertAsHadoop(call -> call.inputs[3] = null);
    assertAsHadoop(call -> Arrays.fill(call.inputs, null));
    assertAsHadoop(call -> call.inputs = null);
    assertAsHadoop(call -> call.outputs = null);
  }

  @Test
  public void unequalLengths() {
    assertAsHadoop(call -> call.inputs[5] = buffer(call.direct, LENGTH - 1));
    assertAsHadoop(call -> call.inputs[0] = buffer(call.direct, LENGTH + 1));
    assertAsHadoop(call -> call.outputs[2] = buffer(call.direct, 0));
  }

  @Test
  public void mixedKinds() {
    eachCall(
        call -> {
          call.outputs[1] = buffer(!call.direct, LENGTH);
          assertAsHadoop(call, false);
        });
  }

  @Test
  public void readOnlyOutputs() {
    eachCall(
        call -> {
          call.outputs[2] = call.outputs[2].asReadOnlyBuffer();
          assertEquals(ReadOnlyBufferException.class, call.refusal(false).getClass());
        });
  }

  @Test
  public void erasedIndexesOutOfRange() {
    for (int index : new int[] {-1, 9, 256, Integer.MIN_VALUE, Integer.MAX_VALUE}) {
      Call call = new Call(false, true);
      call.erased[2] = index;
      assertEquals(
          "Invalid erased index " + index + ", not in 0 to 8", call.refusal(false).getMessage());
    }
  }

  @Test
  public void anOutputThatOverlapsAnotherCell() {
    eachCall(
        call -> {
          ByteBuffer both = buffer(call.direct, 2 * LENGTH - 1);
          call.inputs[4] = (ByteBuffer) both.duplicate().limit(LENGTH);
          call.outputs[2] = (ByteBuffer) both.duplicate().position(LENGTH - 1);
          assertTrue(call.refusal(false).getMessage().contains("overlaps"));
        });
    eachCall(
        call -> {
          call.outputs[2] = call.outputs[0];
          assertEquals(HadoopIllegalArgumentException.class, call.refusal(false).getClass());
        });
  }

  @Test
  public void impossibleCodes() {
    for (int[] shape : new int[][] {{0, 3}, {6, 0}, {-1, 3}, {250, 6}, {Integer.MAX_VALUE, 2}}) {
      assertThrows(
          HadoopIllegalArgumentException.class,
          () -> OURS.createEncoder(new ErasureCoderOptions(shape[0], shape[1])));
    }
    assertThrows(
        HadoopIllegalArgumentException.class,
        () -> new XorRustCoderFactory().createDecoder(RS_6_3));
  }

  /** The native side checks again, so that a wrong length or offset cannot write out of range. */
  @Test
  public void spoiltLayoutsAreRefused() throws IOException {
    Startup.require();
    int[] good = {
      0, 2, 1, LENGTH, 1, 3, 0, LENGTH, 0, 0, 0, LENGTH, 1, 1, 0, LENGTH, 2, 2, 0, LENGTH
    };
    Object[] arrays = new Object[NativeCodec.PASSED];
    Arrays.setAll(arrays, i -> new byte[LENGTH]);
    NativeCodec.apply(good, good.length, arrays);
    for (int word = 1; word < good.length; word++) {
      for (int value : new int[] {-1, 300, Integer.MAX_VALUE, Integer.MIN_VALUE}) {
        int[] bad = good.clone();
        bad[word] = value;
        // The holders' sizes, which Java reads from the objects, are taken on trust.
        boolean isSize = word > 7 && word % 4 == 3;
        if (!isSize) {
          assertThrows(
              HadoopIllegalArgumentException.class,
              () -> NativeCodec.apply(bad, bad.length, arrays));
        }
      }
    }
    assertThrows(
        IndexOutOfBoundsException.class, () -> NativeCodec.apply(good, good.length + 4, arrays));
    assertThrows(
        HadoopIllegalArgumentException.class,
        () -> NativeCodec.apply(good, good.length, new Object[NativeCodec.PASSED]));
  }
}
