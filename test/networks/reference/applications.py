"""applications.py <folder>: sparkdl's five backbones with random weights, in the layout of the official files."""

import json
import sys
from pathlib import Path

import numpy as np
import tf_keras as keras
from PIL import Image

from weights import picture, randomise

OUT = Path(sys.argv[1])
APPLICATIONS = {
    "InceptionV3": (keras.applications.inception_v3, 299),
    "Xception": (keras.applications.xception, 299),
    "ResNet50": (keras.applications.resnet50, 224),
    "VGG16": (keras.applications.vgg16, 224),
    "VGG19": (keras.applications.vgg19, 224),
}

for name, (module, size) in APPLICATIONS.items():
    model = randomise(getattr(module, name)(weights=None))
    end = [layer for layer in model.layers if len(layer.output.shape) == 4][-1]
    trunk = keras.Model(model.input, end.output)
    pixels = picture(size, size)
    Image.fromarray(pixels).save(OUT / f"{name}.png")
    inputs = module.preprocess_input(pixels[None].astype("float32"))

    # Logits of a modest spread, or the softmax would be one 1 and 999 zeros whatever went before.
    kernel, bias = model.layers[-1].get_weights()
    last_map, hidden = [np.asarray(each) for each in keras.Model(model.input, [end.output, model.layers[-1].input])(inputs)]
    model.layers[-1].set_weights([kernel * 2 / (hidden @ kernel).std(), bias])

    model.save_weights(OUT / f"{name}.h5")
    trunk.save_weights(OUT / f"{name}-notop.h5")
    expected = dict(map=last_map.ravel(), features=last_map.mean(axis=(0, 1, 2)), probabilities=np.asarray(model(inputs))[0])
    (OUT / f"{name}.json").write_text(json.dumps({key: values.tolist() for key, values in expected.items()}))

    if name == "InceptionV3":
        # The first two kernels of one shape, which are in parallel branches, where order is hardest to get right.
        first, second = [layer for layer in trunk.layers if layer.weights and layer.weights[0].shape == (1, 1, 192, 64)]
        kernels = first.get_weights()
        first.set_weights(second.get_weights())
        second.set_weights(kernels)
        trunk.save_weights(OUT / f"{name}-swapped.h5")
    keras.backend.clear_session()
