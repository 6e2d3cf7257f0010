package io.ferrostripe.tier.store;

import java.io.IOException;

/** Is shown the objects of a namespace. */
public interface ObjectVisitor {
  /** {@code stored} is in milliseconds since 1970, by the store's clock. */
  void visit(String name, long length, long stored) throws IOException;
}
