package io.ferrostripe.client.read;

import io.ferrostripe.client.transport.SpareBuffers;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.TreeMap;

/**
 * The bytes that one stream keeps, on the heap. Decoding a cell fetches its neighbours, which a
 * scan is about to want, and a stream that steps back wants what it has just read. A healthy scan
 * needs no window.
 */
final class Window implements Destination {
  static final int PAGE = 32 << 10;

  /** Scans that take turns would otherwise leave a byte of garbage for each byte that they read. */
  private static final SpareBuffers SPARE = new SpareBuffers(() -> ByteBuffer.allocate(PAGE));

  /** By their offset in the file, which is a multiple of their size. */
  private final TreeMap<Long, Page> pages = new TreeMap<>();

  private final int mostPages;
  private int wanted;
  private int granted;
  private int farthest;

  /** Whether it has waited its turn for the pages that it has, and has yet to fill them. */
  private boolean hasTurn;

  private int filling;

  /** It never holds much more than so many bytes. */
  Window(long mostBytes) {
    mostPages = (int) (mostBytes / PAGE + 2);
  }

  /** One piece of the file, of which the bytes between two offsets are there. */
  private static final class Page {
    final ByteBuffer bytes = SPARE.take();
    int from;
    int to;
  }

  private static long pageStart(long position) {
    return position - position % PAGE;
  }

  /** How many bytes it could hold, wherever they start. */
  long room() {
    return (long) (ReadMemory.share(wanted, mostPages) - 1) * PAGE;
  }

  /** Whether it has less memory than it wants. */
  boolean isShort() {
    return granted < wanted;
  }

  boolean isReleased() {
    return wanted == 0;
  }

  /** The distance of the farthest DataNode that has filled it. */
  int distance() {
    return farthest;
  }

  /** The bytes that it has from a position on, as far as they lie together; or null. */
  ByteBuffer bytesAt(long position) {
    Page page = pages.isEmpty() ? null : pages.get(pageStart(position));
    int at = (int) (position % PAGE);
    if (page == null || at < page.from || at >= page.to) {
      return null;
    }
    page.bytes.limit(page.to).position(at);
    return page.bytes;
  }

  /** The first position of a range that it lacks, or the end. */
  long firstMissing(long start, long end) {
    long at = start;
    for (ByteBuffer bytes = bytesAt(at); at < end && bytes != null; bytes = bytesAt(at)) {
      at += bytes.remaining();
    }
    return Math.min(at, end);
  }

  /** Where the last bytes of a range that it lacks end, or the start. */
  long lastMissing(long start, long end) {
    long at = end;
    while (at > start && bytesAt(at - 1) != null) {
      at = pageStart(at - 1) + pages.get(pageStart(at - 1)).from;
    }
    return Math.max(at, start);
  }

  /**
   * Asks for the memory to hold a range, and returns how far from its start that will reach.
   *
   * @param keeps whether to hold what it has now as well
   */
  long reserve(long start, long end, boolean keeps) {
    if (hasTurn) {
      return end;
    }
    long needed = (pageStart(end - 1) - pageStart(start)) / PAGE + 1 + (keeps ? pages.size() : 0);
    int wants = (int) Math.max(wanted, Math.min(mostPages, needed));
    granted = ReadMemory.regrant(wanted, granted, wants);
    wanted = wants;
    while (pages.size() > granted) {
      SPARE.giveBack(evictOutside(start, start + 1).bytes);
    }
    return Math.min(end, pageStart(start) + (long) granted * PAGE);
  }

  /** Whether a scan that keeps nothing should {@link #awaitTurn}, not make do with what it has. */
  boolean needsTurn() {
    return isShort() && ReadMemory.isByTurns(wanted);
  }

  /**
   * Forgets what it has, and waits until it can hold all of a range that has just been reserved,
   * which must then be filled next. Returns what {@link #reserve} does.
   */
  long awaitTurn(long start, long end) throws InterruptedIOException {
    int had = granted;
    dropPages();
    granted = 0;
    hasTurn = ReadMemory.awaitTurn(had, wanted);
    granted = hasTurn ? wanted : 0;
    return reserve(start, end, false);
  }

  private void dropPages() {
    pages.values().forEach(page -> SPARE.giveBack(page.bytes));
    pages.clear();
  }

  private void endFilling() {
    hasTurn = false;
    ReadMemory.addFilling(-filling);
    filling = 0;
  }

  /** Makes pages for a range that has been reserved. Its bytes count once it is {@link #filled}. */
  void prepare(long start, long end) {
    filling = granted;
    ReadMemory.addFilling(filling);
    for (long at = pageStart(start); at < end; at += PAGE) {
      if (!pages.containsKey(at)) {
        Page page = pages.size() == granted ? evictOutside(start, end) : new Page();
        page.from = 0;
        page.to = 0;
        pages.put(at, page);
      }
    }
  }

  /** Removes the page that is furthest from a range. There must be one outside it. */
  private Page evictOutside(long start, long end) {
    long before = pageStart(start) - pages.firstKey();
    long after = pages.lastKey() - pageStart(end - 1);
    return (before >= after ? pages.pollFirstEntry() : pages.pollLastEntry()).getValue();
  }

  @Override
  public void put(long position, ByteBuffer bytes, int distance) {
    farthest = Math.max(farthest, distance);
    for (long at = position; bytes.hasRemaining(); ) {
      int offset = (int) (at % PAGE);
      int count = Math.min(bytes.remaining(), PAGE - offset);
      bytes.get(pages.get(at - offset).bytes.array(), offset, count);
      at += count;
    }
  }

  /** Says that all of a range has been put. */
  void filled(long start, long end) {
    endFilling();
    for (Map.Entry<Long, Page> entry : pages.subMap(pageStart(start), end).entrySet()) {
      Page page = entry.getValue();
      int from = (int) Math.max(0, start - entry.getKey());
      int to = (int) Math.min(PAGE, end - entry.getKey());
      boolean touches = page.from < page.to && from <= page.to && page.from <= to;
      page.from = touches ? Math.min(page.from, from) : from;
      page.to = touches ? Math.max(page.to, to) : to;
    }
  }

  /** Forgets everything, and gives up its memory. */
  void release() {
    if (wanted > 0) {
      endFilling();
      dropPages();
      granted = ReadMemory.regrant(wanted, granted, 0);
      wanted = 0;
      farthest = 0;
    }
  }
}
