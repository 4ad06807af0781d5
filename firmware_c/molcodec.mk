# Generates $(MOLCODEC_DIR)/NAME.c and NAME.h from the spec NAME.toml, and again when the spec,
# MOLCODEC_FLAGS, a file that they name or molcodec's version changes.
#
#   MOLCODEC_FLAGS = --target attiny85 --link
#   include molcodec.mk
#   firmware: main.c generated/my_code.c generated/my_code_link.c
#   	$(CC) -Igenerated $^ -o $@
#
# The spec's file must have the code's name. An object that includes NAME.h should depend on it.
# MOLCODEC_INPUTS may name more files to depend on.

MOLCODEC ?= molcodec
MOLCODEC_DIR ?= generated

.PHONY: molcodec-always
.PRECIOUS: $(addprefix $(MOLCODEC_DIR)/%,.c .h .flags _link.c _link.h _self_test.c _self_test.h \
    _board_test.c _board_test.h)

$(MOLCODEC_DIR)/%.c $(MOLCODEC_DIR)/%.h: %.toml $(MOLCODEC_DIR)/%.flags $(MOLCODEC_INPUTS)
	$(MOLCODEC) generate $< $(MOLCODEC_FLAGS) --expect-name $* -o $(MOLCODEC_DIR)

# It is rewritten only when its checksum changes, so that nothing else is built again.
$(MOLCODEC_DIR)/%.flags: molcodec-always
	@mkdir -p $(@D); \
	sum=$$(for word in "$$($(MOLCODEC) --version)" $(MOLCODEC_FLAGS); do \
	    echo "$$word"; test ! -f "$${word#--*=}" || cat "$${word#--*=}"; done | cksum); \
	test "$$sum" = "$$(cat $@ 2>/dev/null)" || echo "$$sum" > $@

# The codec's rule writes these too. If one has been deleted, that rule runs once more.
define molcodec_companion
$$(MOLCODEC_DIR)/%_$1.c $$(MOLCODEC_DIR)/%_$1.h: $$(MOLCODEC_DIR)/%.c %.toml
	@$$(if $$(filter $2,$$(MOLCODEC_FLAGS)),,$$(error $$@ needs $2 in MOLCODEC_FLAGS))
	@test -f $$(@D)/$$*_$1.c -a -f $$(@D)/$$*_$1.h || \
	    $$(MOLCODEC) generate $$(word 2,$$^) $$(MOLCODEC_FLAGS) -o $$(@D)
endef
$(eval $(call molcodec_companion,link,--link))
$(eval $(call molcodec_companion,self_test,--self-test))
$(eval $(call molcodec_companion,board_test,--board-test))
