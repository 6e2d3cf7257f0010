package io.ferrostripe.bench;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import java.io.File;
import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** Rounds of measurements, in the JSON that the report reads. */
public final class Results {
  private final ObjectMapper json = new ObjectMapper();
  private final ArrayNode records = json.createArrayNode();
  private final Map<List<String>, ArrayNode> rounds = new HashMap<>();

  /** The system property {@code bench.cases} is a pattern for the cases to run. */
  public static boolean wanted(String name) {
    return Pattern.compile(System.getProperty("bench.cases", "")).matcher(name).find();
  }

  public void add(String name, String contender, String unit, double value) {
    rounds
        .computeIfAbsent(
            Arrays.asList(name, contender, unit),
            key ->
                records
                    .addObject()
                    .put("case", name)
                    .put("contender", contender)
                    .put("unit", unit)
                    .putArray("rounds"))
        .add(value);
  }

  public void save(File file) throws IOException {
    json.writerWithDefaultPrettyPrinter().writeValue(file, records);
  }
}
