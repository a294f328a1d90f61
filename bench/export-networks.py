"""Writes the networks that only PyTorch can give into the folder that BENCH_NETWORKS is to name.

    pip install torch transformers "optimum-onnx[onnxruntime]" onnx_ir
    python bench/export-networks.py out/networks
"""
import sys
from pathlib import Path

import onnx
import torch
import transformers
from onnxruntime.quantization import quantize_dynamic
from onnxruntime.quantization.matmul_nbits_quantizer import MatMulNBitsQuantizer
from optimum.exporters.onnx import main_export

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)

# Their speed does not depend on their weights, so these two get seeded ones.
torch.manual_seed(1)
resnet = transformers.ResNetConfig(layer_type="basic", depths=[2, 2, 2, 2], hidden_sizes=[64, 128, 256, 512], num_labels=1000)
classifiers = {
    "resnet18": transformers.ResNetForImageClassification(resnet),
    "vit": transformers.ViTForImageClassification(transformers.ViTConfig(num_labels=1000)),
}
for name, model in classifiers.items():
    image = torch.zeros(1, 3, 224, 224)
    torch.onnx.export(model.eval(), image, folder / f"{name}.onnx", input_names=["x"], opset_version=17, dynamo=False)

main_export("HuggingFaceTB/SmolLM2-135M-Instruct", folder / "smollm2", task="text-generation-with-past")
decoder = (folder / "smollm2/model.onnx").replace(folder / "smollm2-float32.onnx")
quantize_dynamic(decoder, folder / "smollm2-int8.onnx")
quantizer = MatMulNBitsQuantizer(onnx.load(decoder), block_size=32, is_symmetric=True)
quantizer.process()
quantizer.model.save_model_to_file(str(folder / "smollm2-int4.onnx"))
