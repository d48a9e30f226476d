package keyloom.nexmark;

import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import org.apache.beam.sdk.nexmark.NexmarkConfiguration;
import org.apache.beam.sdk.nexmark.model.Auction;
import org.apache.beam.sdk.nexmark.model.Bid;
import org.apache.beam.sdk.nexmark.model.Event;
import org.apache.beam.sdk.nexmark.model.Person;
import org.apache.beam.sdk.nexmark.sources.generator.Generator;
import org.apache.beam.sdk.nexmark.sources.generator.GeneratorConfig;

/**
 * Writes the events of Beam's generator, with its default settings, to a file for each split. The arguments are the
 * folder and the numbers of events, of splits, and of events that go to one split in a row.
 *
 * <p>An event is a letter for its kind, and then its fields: a number as a double, and a text after its length.
 */
public class Generate {
  private static final long FIRST_AT = Instant.parse("2015-07-15T00:00:00Z").toEpochMilli();

  public static void main(String[] args) throws IOException {
    int events = Integer.parseInt(args[1]);
    var files = new DataOutputStream[Integer.parseInt(args[2])];
    int batchEvents = Integer.parseInt(args[3]);
    for (int split = 0; split < files.length; split++) {
      files[split] = new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(Path.of(args[0], "" + split))));
    }
    var settings = new NexmarkConfiguration();
    // Each of several generators would run at its share of the rate.
    settings.numEventGenerators = 1;
    var generator = new Generator(new GeneratorConfig(settings, FIRST_AT, 0, events, 0));
    for (int index = 0; index < events; index++) {
      write(files[index / batchEvents % files.length], generator.nextEvent().event);
    }
    for (var file : files) file.close();
  }

  private static void write(DataOutputStream file, Event event) throws IOException {
    Person p = event.newPerson;
    Auction a = event.newAuction;
    Bid b = event.bid;
    if (p != null) {
      write(file, 'p', p.id, p.name, p.emailAddress, p.creditCard, p.city, p.state, p.dateTime.getMillis(), p.extra);
    } else if (a != null) {
      write(file, 'a', a.id, a.itemName, a.description, a.initialBid, a.reserve, a.dateTime.getMillis(),
          a.expires.getMillis(), a.seller, a.category, a.extra);
    } else {
      write(file, 'b', b.auction, b.bidder, b.price, b.dateTime.getMillis(), b.extra);
    }
  }

  private static void write(DataOutputStream file, char kind, Object... fields) throws IOException {
    file.writeByte(kind);
    for (Object field : fields) {
      if (field instanceof Long number) file.writeDouble(number);
      else file.writeUTF((String) field);
    }
  }
}
