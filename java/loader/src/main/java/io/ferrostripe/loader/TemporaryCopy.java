package io.ferrostripe.loader;

import java.io.IOException;
import java.nio.file.Path;

/** A place for a library's bytes, which no other local user can replace before they are loaded. */
abstract class TemporaryCopy implements AutoCloseable {
  /** Where to write the library, and what to load. */
  abstract Path path();

  /** Called once the library has been loaded. */
  void loaded() {}

  @Override
  public abstract void close() throws IOException;
}
