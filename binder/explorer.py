"""The explorer as an app of its own, which Binder serves at panel-preview/render/."""

import mea_lab as ml

ml.widgets.visitor_app().servable()
