import { ScriptError } from '../../errors.ts';
import { variadic, type Builtin } from './define.ts';

const OPERATIONS = `
  aggregate applySchema autoDiff avg_pool_backward batch_norm2d batch_norm2d_backward cdf centralMoment cholesky
  colCountDistinct colCountDistinctApprox compress conv2d_backward_data conv2d_backward_filter countDistinct
  countDistinctApprox cov cumsumprod decompress det detectSchema dropInvalidLength dropInvalidType eigen einsum
  federated fft fft_linearized freplicate groupedAggregate icdf ifft ifft_linearized interQuantile interQuartileMean
  inv inverse lineage local lstm lstm_backward lu map max_pool_backward median moment paramserv pchisq pexp pf pnorm
  pt qchisq qexp qf qnorm qr qt quantile quantize_compress range rcm roll rowClassMeet rowCountDistinct
  rowCountDistinctApprox rowcumsum solve sql sqrtMatrixJava stft svd tensor tokenize transformapply transformcolmap
  transformdecode transformencode transformmeta typeof unique valueSwap`;

const ALGORITHMS = `
  WoE WoEApply abstain adasyn als alsCG alsDS alsPredict alsTopkPredict ampute apply_pipeline arima auc
  autoencoder_2layer bandit bivar components confusionMatrix cooccurrenceMatrix cor correctTypos correctTyposApply
  cox cspline csplineCG csplineDS cvlm dbscan dbscanApply decisionTree decisionTreePredict dedup deepWalk
  denialConstraints differenceStatistics discoverFD dist dmv ema executePipeline f1Score fdr ffPredict ffTrain
  fit_pipeline fixInvalidLengths fixInvalidLengthsApply flattenQuantile frameSort frequencyEncode
  frequencyEncodeApply garch gaussianClassifier getAccuracy glm glmPredict glove gmm gmmPredict gnmf gridSearch
  hospitalResidencyMatch hyperband img_brightness img_brightness_linearized img_crop img_crop_linearized img_cutout
  img_cutout_linearized img_invert img_invert_linearized img_mirror img_mirror_linearized img_posterize
  img_posterize_linearized img_rotate img_rotate_linearized img_sample_pairing img_sample_pairing_linearized
  img_shear img_shear_linearized img_transform img_transform_linearized img_translate img_translate_linearized
  impurityMeasures imputeByFD imputeByFDApply imputeByKNN imputeByMean imputeByMeanApply imputeByMedian
  imputeByMedianApply imputeByMode imputeByModeApply incSliceLine independentSubnetTrain intersect km kmeans
  kmeansPredict knn knnGraph knnbf l2svm l2svmPredict lasso lenetPredict lenetTrain lm lmCG lmDS lmPredict
  lmPredictStats logSumExp mae mape matrixProfile mcc mdedup mice miceApply mse msmape msvm msvmPredict multiLogReg
  multiLogRegPredict na_locf naiveBayes naiveBayesPredict normalize normalizeApply nrmse outlier outlierByArima
  outlierByIQR outlierByIQRApply outlierBySd outlierBySdApply pageRank pca pcaInverse pcaTransform pnmf ppca psnr
  quantizeByCluster raGroupby raJoin raSelection randomForest randomForestPredict rmse scale scaleApply scaleMinMax
  scaleRobust scaleRobustApply selectByVarThresh ses setdiff shapExplainer sherlock sherlockPredict shortestPath
  sigmoid skewness sliceLine sliceLineDebug sliceLineExtract slicefinder smape smote softmax split splitBalanced
  sqrtMatrix stableMarriage statsNA steplm stratstats symmetricDifference tSNE toOneHot tomeklink topk_cleaning
  underSampling union univar vectorToCsv wer winsorize winsorizeApply xdummy1 xdummy2 xgboost
  xgboostPredictClassification xgboostPredictRegression`;

/** More results than any of them has, so that validation lets every use through. */
const ANY_RESULTS = 32;

const refusal = variadic(
  0,
  (_, { label }) => {
    throw new ScriptError(
      `${label} is a built-in of Apache SystemDS that the bundled runtime does not have; run the script with --engine systemds`,
    );
  },
  { effects: true, results: ANY_RESULTS },
);

/**
 * SystemDS's functions that the runtime lacks. They fail only when they run, so that a file that calls one can still
 * be sourced for its other functions.
 */
export const missing: Record<string, Builtin> = Object.fromEntries(
  `${OPERATIONS} ${ALGORITHMS}`
    .trim()
    .split(/\s+/)
    .map((name) => [name, refusal]),
);
