"""What both peers do to an image: Pillow with shrink-on-load, then ONNX Runtime on one thread."""

import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from PIL import Image

SIZE = 224


def open_session(network):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.add_free_dimension_override_by_name("batch", 1)
    options.add_free_dimension_override_by_name("size", SIZE)
    return onnxruntime.InferenceSession(network, options)


def features_of(session, file):
    if str(file).lower().endswith(".heic"):
        import pillow_heif

        pillow_heif.register_heif_opener()
    image = Image.open(file)
    image.draft("RGB", (SIZE, SIZE))
    if image.mode not in ("RGB", "L"):
        image = image.convert("RGB")
    pixels = np.asarray(image.resize((SIZE, SIZE), Image.BILINEAR).convert("RGBX"))
    return session.run(None, {"pixels": pixels[None]})[0][0]
