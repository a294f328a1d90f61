"""Trains estimators and exports them with default options: export.py <folder of adult.data> <output folder>.

Each becomes <name>.onnx, with held-out rows in <name>.npz. Those that the benchmark times are also written without
ZipMap, as <name>_tensors.onnx, since onnxruntime-node returns only tensors.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import onnxmltools
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from onnx import TensorProto
from onnx.helper import make_tensor_value_info
from onnxmltools.convert.common.data_types import FloatTensorType as BoosterInput
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType, Int64TensorType, StringTensorType
from sklearn import calibration, cluster, datasets, decomposition, discriminant_analysis, ensemble, linear_model
from sklearn import mixture, multiclass, naive_bayes, neighbors, neural_network, preprocessing, svm, tree
from sklearn.compose import ColumnTransformer
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler
from xgboost import XGBClassifier, XGBRegressor

TEST_ROWS = 300
OPSETS = {"": 21, "ai.onnx.ml": 3}
BENCHMARKED = ("adult_logistic", "adult_forest")
ADULT_COLUMNS = """age workclass fnlwgt education education_num marital_status occupation relationship race sex
    capital_gain capital_loss hours_per_week native_country income""".split()
TENSOR_TYPES = {"float32": FloatTensorType, "float64": DoubleTensorType, "int64": Int64TensorType}


def split(x, y):
    order = np.random.default_rng(0).permutation(len(x))
    test, train = np.split(order, [min(TEST_ROWS, len(x) // 3)])
    return x[train], y[train], {"X": x[test]}


def toy(load, dtype=np.float32, names=False, missing=0.0):
    data = load()
    x = data.data.astype(dtype)
    if missing:
        x[np.random.default_rng(1).random(x.shape) < missing] = np.nan
    return split(x, data.target_names[data.target] if names else data.target)


def adult(folder):
    def read(name, skipped):
        table = pd.read_csv(folder / name, names=ADULT_COLUMNS, skiprows=skipped, skipinitialspace=True)
        return table.astype(dict.fromkeys(table.select_dtypes("number"), np.float32))

    train, test = read("adult.data", 0), read("adult.test", 1)
    income = train.pop("income")
    numbers = list(train.select_dtypes("number"))
    feeds = {name: test[[name]].to_numpy(np.float32 if name in numbers else str) for name in train}
    return (train, income, feeds), numbers, [name for name in train if name not in numbers]


def messages():
    """Made-up messages on three topics, with the punctuation, case and scripts that a tokenizer meets."""
    topics = {
        "sport": "goal match team coach score league referee Fußball half-time".split(),
        "food": "bread soup oven salt recipe café crème 寿司 stir-fry".split(),
        "code": "compiler bug branch merge x86_64 C++ null \"quoted\" a·b".split(),
    }
    common = "the a of and is was not very THE It's 2024 , . ! (so) да".split()
    rng = np.random.default_rng(2)
    labels = rng.choice(list(topics), 600)
    texts = [" ".join(rng.choice(topics[label] + common, rng.integers(0, 30))) for label in labels]
    x, y, feeds = split(np.array(texts), labels)
    return x, y, {"X": feeds["X"][:, None]}


def cases(adult_folder):
    iris, named_iris = toy(datasets.load_iris), toy(datasets.load_iris, names=True)
    wine, cancer = toy(datasets.load_wine), toy(datasets.load_breast_cancer)
    digits, diabetes = toy(datasets.load_digits), toy(datasets.load_diabetes)
    cancer_gaps, wine_gaps = (toy(load, missing=0.2) for load in (datasets.load_breast_cancer, datasets.load_wine))
    diabetes_gaps = toy(datasets.load_diabetes, missing=0.2)
    census, numbers, words = adult(adult_folder)
    texts = messages()

    def scaled(estimator):
        return make_pipeline(StandardScaler(), estimator)

    def encoded(encoder, estimator):
        columns = ColumnTransformer([("numbers", StandardScaler(), numbers), ("words", encoder, words)])
        return make_pipeline(columns, estimator)

    def one_hot(estimator):
        return encoded(OneHotEncoder(handle_unknown="ignore"), estimator)

    logistic = linear_model.LogisticRegression
    return {
        "adult_logistic": (one_hot(logistic(max_iter=300)), census),
        "adult_forest": (one_hot(ensemble.RandomForestClassifier(100, max_depth=12)), census),
        "adult_ordinal_boosting": (encoded(OrdinalEncoder(), ensemble.GradientBoostingClassifier(n_estimators=20)), census),
        "logistic": (scaled(logistic()), named_iris),
        "ridge": (linear_model.Ridge(), diabetes),
        "ridge_classifier": (scaled(linear_model.RidgeClassifier()), cancer),
        "linear_double": (linear_model.LinearRegression(), toy(datasets.load_diabetes, np.float64)),
        "sgd": (scaled(linear_model.SGDClassifier(loss="log_loss")), wine),
        "poisson": (linear_model.PoissonRegressor(), diabetes),
        "linear_svc": (svm.LinearSVC(), iris),
        "lda": (discriminant_analysis.LinearDiscriminantAnalysis(), iris),
        "one_vs_rest": (scaled(multiclass.OneVsRestClassifier(logistic())), wine),
        "calibrated": (scaled(calibration.CalibratedClassifierCV(logistic(), cv=2)), wine),
        "tree": (tree.DecisionTreeClassifier(), named_iris),
        "tree_integers": (tree.DecisionTreeClassifier(), toy(datasets.load_digits, np.int64)),
        "scaled_forest": (scaled(ensemble.RandomForestClassifier()), digits),
        "forest_regressor": (ensemble.RandomForestRegressor(30), diabetes),
        "extra_trees": (ensemble.ExtraTreesClassifier(31), cancer),
        "gradient_boosting": (ensemble.GradientBoostingClassifier(n_estimators=30), wine),
        "hist_boosting_missing": (ensemble.HistGradientBoostingClassifier(max_iter=30), cancer_gaps),
        "adaboost": (ensemble.AdaBoostClassifier(n_estimators=8), iris),
        "isolation_forest": (ensemble.IsolationForest(n_estimators=4), wine),
        "xgboost_missing": (XGBClassifier(n_estimators=30), cancer_gaps),
        "xgboost_classes": (XGBClassifier(n_estimators=20), wine_gaps),
        "xgboost_regressor": (XGBRegressor(n_estimators=30), diabetes_gaps),
        "lightgbm_missing": (LGBMClassifier(n_estimators=30, verbose=-1), cancer_gaps),
        "lightgbm_classes": (LGBMClassifier(n_estimators=20, verbose=-1), wine_gaps),
        "lightgbm_regressor": (LGBMRegressor(n_estimators=30, verbose=-1), diabetes_gaps),
        "svc": (scaled(svm.SVC()), wine),
        "svc_binary": (scaled(svm.SVC(kernel="poly")), cancer),
        "svc_probabilities": (svm.SVC(probability=True), digits),
        "svr": (svm.SVR(), diabetes),
        "one_class_svm": (scaled(svm.OneClassSVM()), wine),
        "knn": (scaled(neighbors.KNeighborsClassifier()), wine),
        "knn_regressor": (neighbors.KNeighborsRegressor(weights="distance"), diabetes),
        "gaussian_bayes": (naive_bayes.GaussianNB(), named_iris),
        "bernoulli_bayes": (naive_bayes.BernoulliNB(binarize=8), digits),
        "mlp": (scaled(neural_network.MLPClassifier((32,), max_iter=50)), digits),
        "pca": (scaled(decomposition.PCA(5)), cancer),
        "kmeans": (scaled(cluster.KMeans(4)), wine),
        "gaussian_mixture": (mixture.GaussianMixture(3), iris),
        "imputed_selection": (make_pipeline(SimpleImputer(), SelectKBest(k=5), scaled(logistic())), wine_gaps),
        "binned": (make_pipeline(preprocessing.KBinsDiscretizer(encode="onehot-dense"), logistic()), iris),
        "polynomial": (make_pipeline(preprocessing.Normalizer(), preprocessing.PolynomialFeatures(), logistic()), iris),
        "tfidf_logistic": (make_pipeline(TfidfVectorizer(ngram_range=(1, 2)), logistic()), texts),
        "counts_bayes": (make_pipeline(CountVectorizer(stop_words=["the", "of"]), naive_bayes.MultinomialNB()), texts),
    }


def export(estimator, feeds):
    package = type(estimator).__module__.split(".")[0]
    if package != "sklearn":
        convert = getattr(onnxmltools, f"convert_{package}")
        return convert(estimator, initial_types=[("X", BoosterInput([None, feeds["X"].shape[1]]))])
    types = [(name, TENSOR_TYPES.get(x.dtype.name, StringTensorType)([None, x.shape[1]])) for name, x in feeds.items()]
    # The one option that is not the default: onnxruntime needs the locale to be installed, and en_US often is not.
    steps = getattr(estimator, "named_steps", {}).values()
    options = {type(step): {"locale": "C.UTF-8"} for step in steps if isinstance(step, CountVectorizer)}
    return convert_sklearn(estimator, initial_types=types, options=options or None, target_opset=OPSETS)


def without_zipmap(model):
    (zipmap,) = (node for node in model.graph.node if node.op_type == "ZipMap")
    model.graph.output[1].CopyFrom(make_tensor_value_info(zipmap.input[0], TensorProto.FLOAT, [None, None]))
    model.graph.node.remove(zipmap)
    return model


def main(adult_folder, output):
    warnings.simplefilter("ignore")
    output.mkdir()
    for name, (estimator, (x, y, feeds)) in cases(adult_folder).items():
        np.random.seed(0)
        model = export(estimator.fit(x, y), feeds)
        (output / f"{name}.onnx").write_bytes(model.SerializeToString())
        if name in BENCHMARKED:
            (output / f"{name}_tensors.onnx").write_bytes(without_zipmap(model).SerializeToString())
        np.savez_compressed(output / f"{name}.npz", **feeds)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
