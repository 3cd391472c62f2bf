"""What is simulated: the parameters, the objects that users build, and the process they define."""

from motorjam.model.model import Model

__all__ = ["Model"]  # pickles name it here
