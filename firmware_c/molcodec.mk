# Regenerates $(MOLCODEC_DIR)/NAME.c and NAME.h when the spec NAME.toml changes.
#
#   MOLCODEC_FLAGS = --target attiny85
#   include molcodec.mk
#   firmware: main.c generated/my_code.c
#   	$(CC) -Igenerated $^ -o $@
#
# The spec's file must have the code's name. Set MOLCODEC_INPUTS to any channel file in the flags.

MOLCODEC ?= molcodec
MOLCODEC_DIR ?= generated

.PRECIOUS: $(MOLCODEC_DIR)/%.c $(MOLCODEC_DIR)/%.h

$(MOLCODEC_DIR)/%.c $(MOLCODEC_DIR)/%.h: %.toml $(MOLCODEC_INPUTS)
	$(MOLCODEC) generate $< $(MOLCODEC_FLAGS) -o $(MOLCODEC_DIR)
