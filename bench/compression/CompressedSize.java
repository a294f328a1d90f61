import org.apache.sysds.common.Types.FileFormat;
import org.apache.sysds.runtime.compress.CompressedMatrixBlockFactory;
import org.apache.sysds.runtime.matrix.data.MatrixBlock;
import org.apache.sysds.runtime.util.DataConverter;

/** Prints the memory of a matrix once SystemDS has compressed it, which DML cannot ask. Takes a file, rows and columns. */
public class CompressedSize {
  public static void main(String[] args) throws Exception {
    long rows = Long.parseLong(args[1]);
    long cols = Long.parseLong(args[2]);
    MatrixBlock plain = DataConverter.readMatrixFromHDFS(args[0], FileFormat.BINARY, rows, cols, 1000);
    plain.recomputeNonZeros();
    plain.examSparsity();
    int threads = Runtime.getRuntime().availableProcessors();
    MatrixBlock compressed = (MatrixBlock) CompressedMatrixBlockFactory.compress(plain, threads).getLeft();
    System.out.println("bytes " + compressed.getInMemorySize());
  }
}
