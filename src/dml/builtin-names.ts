/** The functions that DML has of itself, for checking a script where the runtime is not loaded. */
export const BUILTIN_NAMES: ReadonlySet<string> = new Set(
  `Rand abs acos aggregate append applySchema as.boolean as.double as.frame as.integer as.list as.logical
  as.matrix as.scalar asin assert atan autoDiff avg avg_pool avg_pool_backward bias_add bias_multiply bitwAnd
  bitwOr bitwShiftL bitwShiftR bitwXor castAsScalar cbind cdf ceil ceiling centralMoment cholesky
  colCountDistinct colCountDistinctApprox colMaxs colMeans colMins colProds colSds colSums colVars colnames
  compress contains conv2d conv2d_backward_data conv2d_backward_filter cos cosh countDistinct
  countDistinctApprox cov ctable cummax cummin cumprod cumsum cumsumprod decompress det detectSchema diag
  dropInvalidLength dropInvalidType eigen einsum eval evalList exists exp federated fft fft_linearized floor
  frame freplicate getCategoricalMask groupedAggregate icdf ifelse ifft ifft_linearized interQuantile
  interQuartileMean inv inverse is.infinite is.na is.nan isInf isNA isNaN length lineage list local log
  lower.tri lu map matrix max max_pool max_pool_backward mean median min moment ncol nrow order outer pchisq
  pexp pf pmax pmin pnorm ppred print prod pt qchisq qexp qf qnorm qr qt quantile quantize_compress rand range
  rbind rcm read remove removeEmpty replace rev roll round rowClassMeet rowCountDistinct rowCountDistinctApprox
  rowIndexMax rowIndexMin rowMaxs rowMeans rowMins rowProds rowSds rowSums rowVars rowcumsum sample sd seq sign
  sin sinh solve sql sqrt sqrtMatrixJava stft stop sum svd t table tan tanh tensor time toString tokenize tr
  trace transformapply transformcolmap transformdecode transformencode transformmeta typeof unique upper.tri
  valueSwap var write xor`.split(/\s+/),
);
