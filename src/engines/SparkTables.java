// Spark's own readers and writers of tables, for SystemdsHost.java, which compiles this file when it is first needed:
// Spark SQL is not there without Spark. Executors lack this class, so only SQL and SystemDS's classes may run on them.

import java.io.File;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.mapred.SequenceFileOutputFormat;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.SparkSession;
import org.apache.sysds.runtime.controlprogram.context.SparkExecutionContext;
import org.apache.sysds.runtime.frame.data.FrameBlock;
import org.apache.sysds.runtime.instructions.spark.utils.FrameRDDConverterUtils;
import org.apache.sysds.runtime.instructions.spark.utils.RDDConverterUtilsExt;
import org.apache.sysds.runtime.meta.MatrixCharacteristics;

public class SparkTables {
  static JavaSparkContext context;
  static SparkSession session;

  static void start(File folder) {
    context = SparkExecutionContext.getSparkContextStatic();
    session = SparkSession.builder().config("spark.sql.warehouse.dir", new File(folder, "warehouse").getPath()).getOrCreate();
    // Names and words from a table or a model stay as they are spelled.
    session.conf().set("spark.sql.variable.substitute", "false");
    session.conf().set("spark.sql.parser.escapedStringLiterals", "false");
    session.conf().set("spark.sql.caseSensitive", "true");
    // Else a row of the wrong width passes unless the column that it lacks is read.
    session.conf().set("spark.sql.csv.parser.columnPruning.enabled", "false");
    // pandas writes nanoseconds, for which Spark would refuse the whole file.
    session.conf().set("spark.sql.legacy.parquet.nanosAsLong", "true");
    session.conf().set("spark.sql.datetime.java8API.enabled", "true");
  }

  /** `fields` are a verb and its operands, as src/engines/engine.ts lists them. */
  public static String answer(File folder, String[] fields) throws Exception {
    if (session == null) start(folder);
    switch (fields[0]) {
      case "open":
        Dataset table = session.read().format(fields[2]).options(optionsIn(fields, 4)).load(fields[3]);
        table.createOrReplaceTempView(fields[1]);
        return table.schema().json();
      case "query":
        StringBuilder lines = new StringBuilder();
        for (Object row : session.sql(fields[1]).collectAsList()) lines.append(((Row) row).getString(0)).append('\n');
        return lines.toString();
      case "numberRows":
        number(session.sql(fields[2]), fields[1]);
        return "";
      case "numberLines":
        // Unlike Spark SQL's reader, this one keeps the parts in their order.
        number(session.createDataset(context.textFile(fields[2]).rdd(), Encoders.STRING()).toDF(), fields[1]);
        return "";
      case "writeFrame":
        return writeFrame(session.sql(fields[1]), fields[2]);
      case "write":
        String[] partitions = fields[4].isEmpty() ? new String[0] : fields[4].split("\\x00");
        session.sql(fields[1]).write().format(fields[2]).options(optionsIn(fields, 5)).partitionBy(partitions).save(fields[3]);
        return "";
      default:
        throw new IllegalArgumentException(fields[0]);
    }
  }

  static Map optionsIn(String[] fields, int first) {
    Map options = new HashMap();
    for (int i = first; i < fields.length; i += 2) options.put(fields[i], fields[i + 1]);
    return options;
  }

  static void number(Dataset rows, String view) {
    RDDConverterUtilsExt.addIDToDataFrame(rows, session, "place").createOrReplaceTempView(view);
  }

  static String writeFrame(Dataset rows, String path) {
    long count = rows.count();
    MatrixCharacteristics size = new MatrixCharacteristics(count, (long) rows.columns().length, 1000, -1L);
    FrameRDDConverterUtils.dataFrameToBinaryBlock(context, rows, size, false)
      .mapToPair(new FrameRDDConverterUtils.LongFrameToLongWritableFrameFunction())
      .saveAsHadoopFile(path, new LongWritable().getClass(), new FrameBlock().getClass(), new SequenceFileOutputFormat().getClass());
    return Long.toString(count);
  }
}
